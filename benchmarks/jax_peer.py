"""TensorCircuit-NG on JAX, in a process of its own. It needs NumPy and those two alone.

It reads a circuit's arrays from each file that it is given, and prints CPU seconds as JSON.
"""

from __future__ import annotations

import importlib
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def timed(work: Callable[[], Any], repeats: int = 1) -> float:
    found = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        found.append(time.process_time() - start)
    return min(found)


def main() -> None:
    tc, jax = importlib.import_module("tensorcircuit"), importlib.import_module("jax")
    backend = tc.set_backend("jax")
    tc.set_dtype("complex128")
    print(json.dumps([race(tc, jax, backend, np.load(path)) for path in sys.argv[1:]]))


def race(tc: Any, jax: Any, backend: Any, given: Any) -> dict[str, float]:
    n, pairs = int(given["qudits"]), given["pairs"].tolist()
    tc.set_contractor(str(given["contractor"]), preprocessing=True)

    def state(gates: Any) -> Any:
        circuit = tc.QuditCircuit(n, dim=3)
        for pair, gate in zip(pairs, gates, strict=True):
            circuit.any(*pair, unitary=gate.reshape([3] * 4))
        return circuit.state()

    def energy(angles: Any) -> Any:
        """The ansatz of simulators.py, with each evolution from its eigenbasis."""
        circuit, left = tc.QuditCircuit(n, dim=3), iter(angles)
        values, vectors = np.linalg.eigh(given["bond"])
        for _ in range(len(angles) // (n + len(pairs))):
            for qudit in range(n):
                circuit.ry(qudit, theta=next(left), j=0, k=2)
            for pair in pairs:
                gate = (vectors * backend.exp(-1j * next(left) * values)) @ vectors.conj().T
                circuit.any(*pair, unitary=gate.reshape([3] * 4))
        ket, total = circuit.state(), 0
        for first, _ in pairs:
            own = ket.reshape(3**first, 9, -1)
            total += jax.numpy.vdot(own, given["bond"] @ own).real
        return total

    is_gradient = "angles" in given
    argument = backend.convert_to_tensor(given["angles" if is_gradient else "gates"])
    compiled = jax.jit(jax.value_and_grad(energy) if is_gradient else state)

    def call() -> Any:
        return jax.block_until_ready(compiled(argument))

    results: list[Any] = []
    found = {
        "first": timed(lambda: results.append(call())),
        "later": timed(call, 2 + 8 * is_gradient),
    }
    if is_gradient:
        found["slope"] = float(results[0][1][0])
    else:
        found["weight"] = float(abs(results[0][1]) ** 2)
    return found


if __name__ == "__main__":
    main()
