"""Linear algebra over F_p, Paulis, Cliffords and diagonal gates."""
