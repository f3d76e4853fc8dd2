"""General gates as simpler ones, so that no later stage has to learn them.

There are two steps. `fuse_runs` leaves *pieces*: basic gates, one-qudit unitaries and diagonals on
any number of qudits. The method "direct" stops there, and keeps some small gates whole as *blocks*,
which are fitted on the qubits. `to_basic` goes on to Cliffords and one-qudit diagonals, which is
all that the Pauli-based core knows.
"""

from .basic import to_basic

__all__ = ["to_basic"]
