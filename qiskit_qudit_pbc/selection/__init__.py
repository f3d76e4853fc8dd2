"""The choice of a method, of its form and of its layout on a chip."""

from .costs import Resources, resources

__all__ = ["Resources", "resources"]
