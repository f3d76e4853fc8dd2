"""The exact output of an adaptive Qiskit circuit, by following every measurement branch."""

from collections import defaultdict
from itertools import product

import numpy as np


def _gate(states, matrix, qubits):
    """`states` has a branch axis, then one axis for each qubit."""
    axes = [1 + qubit for qubit in reversed(qubits)]
    moved = np.moveaxis(states, axes, range(-len(axes), 0))
    result = (moved.reshape(-1, len(matrix)) @ matrix.T).reshape(moved.shape)
    return np.moveaxis(result, range(-len(axes), 0), axes)


def register_distribution(qc, blocks=True, history=None):
    """{value of each register: probability}. Without `blocks`, every `if_test` is skipped.

    With the seed `history`, only one random branch is followed up to the last `if_test`. That is
    enough for gadgets, as each of their histories must give the same records.
    """
    rng = np.random.default_rng(history)
    tests = [index for index, item in enumerate(qc.data) if item.name == "if_else"]
    sampled_until = max(tests, default=0) if history is not None else 0
    states = np.zeros([1] + [2] * qc.num_qubits, dtype=complex)
    states.flat[0] = 1
    bits = np.zeros((1, qc.num_clbits), dtype=int)

    def places(items):
        return [qc.find_bit(item).index for item in items]

    data, final = list(qc.data), []
    while data and data[-1].name == "measure":
        final.append(places([*data[-1].qubits, *data.pop().clbits]))
    for index, item in enumerate(data):
        qubits = places(item.qubits)
        if item.name in ("measure", "reset"):
            parts = []
            for value in (0, 1):
                matrix = np.zeros((2, 2))
                matrix[value if item.name == "measure" else 0, value] = 1
                part, record = _gate(states, matrix, qubits), bits.copy()
                record[:, places(item.clbits)] = value
                alive = (np.abs(part) ** 2).reshape(len(part), -1).sum(axis=1) > 1e-16
                parts.append((part[alive], record[alive]))
            states, bits = (np.concatenate(side) for side in zip(*parts, strict=True))
            if index < sampled_until:
                chances = (np.abs(states) ** 2).reshape(len(states), -1).sum(axis=1)
                taken = rng.choice(len(chances), p=chances / chances.sum())
                states, bits = states[[taken]] / np.sqrt(chances[taken]), bits[[taken]]
        elif item.name == "barrier":
            continue
        elif item.name == "if_else":
            target, value = item.operation.condition
            tested = places(target if hasattr(target, "size") else [target])
            hit = (bits[:, tested] @ (1 << np.arange(len(tested))) == value) & blocks
            (body,) = item.operation.blocks
            for inner in body.data if hit.any() else ():
                inside = [qubits[body.find_bit(qubit).index] for qubit in inner.qubits]
                states[hit] = _gate(states[hit], inner.operation.to_matrix(), inside)
        else:
            states = _gate(states, item.operation.to_matrix(), qubits)
    weights = np.abs(states) ** 2
    found = np.argwhere(weights > 1e-16)
    bits = bits[found[:, 0]]
    for qubit, clbit in final:
        bits[:, clbit] = found[:, 1 + qubit]
    values = np.column_stack([bits[:, places(r)] @ (1 << np.arange(r.size)) for r in qc.cregs])
    result = defaultdict(float)
    for key, weight in zip(values.tolist(), weights[tuple(found.T)], strict=True):
        result[tuple(key)] += weight
    return result


def record_distribution(qc, blocks=True, history=None):
    """The distribution of records, with the decoder read from the metadata as documented."""
    decoder, result = qc.metadata["qudit_pbc"], defaultdict(float)
    p = decoder["p"]

    def total(terms, values):
        return sum(values[k] * factor for k, factor in zip(terms[::2], terms[1::2], strict=True))

    for readings, weight in register_distribution(qc, blocks, history).items():
        assert np.less(readings, decoder.get("dims", p)).all(), "an invalid codeword"
        for coins in product(range(p), repeat=decoder["coins"]):
            key = tuple(
                (c + total(a, readings) + total(b, coins)) % p for c, a, b in decoder["records"]
            )
            result[key] += weight / p ** decoder["coins"]
    return dict(result)
