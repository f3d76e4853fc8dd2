"""Hybrid computation: trade magic qudits for samples."""

from .estimator import Estimate, estimate_cost, estimate_probability
from .planning import EstimateCost

__all__ = ["Estimate", "EstimateCost", "estimate_cost", "estimate_probability"]
