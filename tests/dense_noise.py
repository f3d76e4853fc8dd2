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
    if op.name == "depolarize":
        errors = list(product(range(p), repeat=2 * len(op.qudits)))[1:]
        chances = dict.fromkeys(errors, op.params[0] / len(errors))
    else:
        chances = dict(op.params[0])
    k, n = len(op.qudits), rho.ndim // 2
    superoperator = (1 - sum(chances.values())) * np.eye(p ** (2 * k), dtype=complex)
    for powers, chance in chances.items():
        pauli = dense.pauli_matrix(p, powers[::2], powers[1::2])
        superoperator += chance * np.kron(pauli, pauli.conj())
    axes = (*op.qudits, *(n + qudit for qudit in op.qudits))
    return dense.apply(rho, p, "unitary", axes, 1, (superoperator,))


def distribution(circuit):
    """{records: probability}."""
    p, n = circuit.p, circuit.num_qudits
    start = np.zeros([p] * 2 * n, dtype=complex)
    start.flat[0] = 1
    current = {(): start}
    for op in circuit:
        following = defaultdict(int)
        for records, rho in current.items():
            if op.name in ("measure", "reset"):
                for level in range(p):
                    kraus = np.zeros((p, p))
                    kraus[level if op.name == "measure" else 0, level] = 1
                    key = (*records, level) if op.name == "measure" else records
                    following[key] += gate(rho, p, "unitary", op.qudits, 1, (kraus,))
                continue
            if op.name in ("depolarize", "pauli_channel"):
                rho = channel(rho, p, op)
            elif op.name in ("x_if", "z_if"):
                rho = gate(rho, p, op.name[0], op.qudits, op.power * records[op.record] % p)
            elif op.name not in ("detector", "logical"):
                inner = op
                while inner.name == "if_test" and records[inner.record] == inner.params[0]:
                    inner = inner.params[1]
                if inner.name != "if_test":
                    rho = gate(rho, p, inner.name, op.qudits, inner.power, inner.params)
            following[records] = rho
        current = {key: rho for key, rho in following.items() if np.abs(rho).max() > 1e-14}
    return {key: rho.reshape(p**n, p**n).trace().real for key, rho in current.items()}
