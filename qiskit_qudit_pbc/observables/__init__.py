"""Observables and their expectation values. Qiskit is loaded only to run on a qubit backend."""

from .expectation_values import expectation
from .observable import Observable
from .statistics import Expectation, expectation_from

__all__ = ["Expectation", "Observable", "expectation", "expectation_from"]
