"""`python -m qiskit_qudit_pbc` is `qudit-pbc`."""

from .cli import main

if __name__ == "__main__":
    main()
