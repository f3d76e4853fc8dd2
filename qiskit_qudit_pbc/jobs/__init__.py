"""Submitting work, writing it down, and fetching it again."""

from .job import Job
from .retrieval import retrieve
from .running import run, submit

__all__ = ["Job", "retrieve", "run", "submit"]
