"""What can run circuits: Aer, IBM and other providers, and what their targets allow."""
