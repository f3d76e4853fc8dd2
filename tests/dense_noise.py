"""A density-matrix reference for noisy circuits. It imports nothing of the product."""

from collections import defaultdict
from itertools import product

import numpy as np

import dense


def gate(rho, p, name, qudits, power=1, params=()):
    """U ρ U†, where ρ has an axis for each qudit's row and then for each one's column."""
    columns = tuple(rho.ndim // 2 + qudit for qudit in qudits)
    rho = dense.apply(rho, p, name, qudits, power, params)
    return dense.apply(rho.conj(), p, name, columns, power, params).conj()


def channel(rho, p, op):
    if op.name == "kraus":
        return sum(gate(rho, p, "unitary", op.qudits, 1, (own,)) for own in op.params[0])
    sizes, n = [rho.shape[qudit] for qudit in op.qudits], rho.ndim // 2
    if op.name == "depolarize":
        errors = list(product(*map(range, np.repeat(sizes, 2))))[1:]
        chances = dict.fromkeys(errors, op.params[0] / len(errors))
    else:
        chances = dict(op.params[0])
    superoperator = (1 - sum(chances.values())) * np.eye(np.prod(sizes) ** 2, dtype=complex)
    for powers, chance in chances.items():
        pauli = dense.pauli_matrix(sizes, powers[::2], powers[1::2])
        superoperator += chance * np.kron(pauli, pauli.conj())
    axes = (*op.qudits, *(n + qudit for qudit in op.qudits))
    return dense.apply(rho, p, "unitary", axes, 1, (superoperator,))


def densities(circuit):
    """{records: unnormalised density matrix}."""
    dims = dense.dims(circuit)
    start = np.zeros(dims * 2, dtype=complex)
    start.flat[0] = 1
    current = {(): start}
    for whole in circuit:
        if whole.name in ("detector", "logical"):
            continue
        following, p = defaultdict(int), dims[whole.qudits[0]]
        for records, rho in current.items():
            op = dense.after_tests(whole, records)
            if op.name == "measure_pauli":
                size = p ** len(op.qudits)
                identity = np.eye(size).reshape([p] * len(op.qudits) + [size])
                for outcome, part in enumerate(dense.projections(identity, op.params[0])):
                    projector = (part.reshape(size, size),)
                    following[*records, outcome] += gate(rho, p, "unitary", op.qudits, 1, projector)
                continue
            if op.name in ("measure", "reset"):
                for level in range(p):
                    kraus = np.zeros((p, p))
                    kraus[level if op.name == "measure" else 0, level] = 1
                    key = (*records, level) if op.name == "measure" else records
                    following[key] += gate(rho, p, "unitary", op.qudits, 1, (kraus,))
                continue
            if op.name in ("depolarize", "pauli_channel", "kraus"):
                rho = channel(rho, p, op)
            elif op.name in ("x_if", "z_if"):
                rho = gate(rho, p, op.name[0], op.qudits, op.power * records[op.record] % p)
            else:
                rho = gate(rho, p, *op[:4])
            following[records] += rho
        current = {key: rho for key, rho in following.items() if np.abs(rho).max() > 1e-14}
    return {key: rho.reshape(np.prod(dims), -1) for key, rho in current.items()}


def distribution(circuit):
    """{records: probability}."""
    return {key: rho.trace().real for key, rho in densities(circuit).items()}
