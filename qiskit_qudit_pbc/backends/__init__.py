"""What can run circuits: Aer, IBM and other providers, the choice of method, and layout."""

from .costs import Resources, resources

__all__ = ["Resources", "resources"]
