"""Error mitigation: the circuits that it adds to a job, and the statistics of their shots."""

from .merging import merge_results

__all__ = ["merge_results"]
