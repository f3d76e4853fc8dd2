"""The choice of a method, of its form and of its layout on a chip."""

from .costs import Resources, resources
from .encoded import encode

__all__ = ["Resources", "encode", "resources"]
