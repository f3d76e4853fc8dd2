"""The searches behind find_gate_circuits.py."""
