"""Running on Aer, on IBM's backends and on any other provider."""

from .costs import Resources, resources
from .job import Job, retrieve
from .running import run, submit

__all__ = ["Job", "Resources", "resources", "retrieve", "run", "submit"]
