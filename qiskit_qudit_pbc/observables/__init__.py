"""Observables and their expectation values. Qiskit is loaded only to run on a qubit backend."""

from .estimator import estimator_pub
from .expectation_values import expectation
from .gradients import gradient
from .observable import Observable
from .result import Expectation
from .statistics import expectation_from

__all__ = [
    "Expectation",
    "Observable",
    "estimator_pub",
    "expectation",
    "expectation_from",
    "gradient",
]
