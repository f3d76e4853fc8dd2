"""Error mitigation: the circuits that it adds to a job, and the statistics of their shots.

Only the modules that build circuits load Qiskit, and this one does not import them.
"""

from .merging import merge_results
from .options import Mitigation

__all__ = ["Mitigation", "merge_results"]
