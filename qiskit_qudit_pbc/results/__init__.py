"""What a run gives back."""

from .result import Result

__all__ = ["Result"]
