"""A dense reference simulator, written from the definitions. It imports nothing of the product."""

from collections import defaultdict

import numpy as np

PAULIS = {"rx": [[0, 1], [1, 0]], "ry": [[0, -1j], [1j, 0]], "rz": [[1, 0], [0, -1]]}


def exponential(hamiltonian, time):
    """exp(−i·time·H) from its Taylor series, with scaling and squaring."""
    halvings = int(np.ceil(np.log2(1 + abs(time) * np.abs(hamiltonian).sum(axis=1).max())))
    step = -1j * time * hamiltonian / 2**halvings
    term = total = np.eye(len(step), dtype=complex)
    for k in range(1, 22):
        term = term @ step / k
        total = total + term
    return np.linalg.matrix_power(total, 2**halvings)


def uv_diagonal(p, z, gamma, epsilon):
    if p == 3:
        v = [0, 6 * z + 2 * gamma + 3 * epsilon, 6 * z + gamma + 6 * epsilon]
        return np.exp(2j * np.pi * np.array(v) / 9)
    twelfth = next(k for k in range(p) if 12 * k % p == 1)
    v = [twelfth * k * (gamma + k * (6 * z + gamma * (2 * k - 3))) + k * epsilon for k in range(p)]
    return np.exp(2j * np.pi * (np.array(v) % p) / p)


def matrix(name, p, power=1, params=()):
    """A one-qudit gate, or a gate that is given by its phases or its matrix."""
    j = np.arange(p)
    if name == "x":
        base = np.roll(np.eye(p), 1, axis=0)
    elif name == "z":
        base = np.diag(np.exp(2j * np.pi * j / p))
    elif name == "s":
        base = np.diag(np.exp(2j * np.pi * (j * (j - 1) // 2) / p))
    elif name == "f":
        base = np.exp(2j * np.pi * np.outer(j, j) / p) / np.sqrt(p)
    elif name == "uv":
        base = np.diag(uv_diagonal(p, *params))
    elif name == "diagonal":
        base = np.diag(np.exp(1j * np.array(params)))
    elif name == "unitary":
        base = np.array(params[0])
    elif name == "prepare":  # right only on level 0, where a circuit may use it
        base = np.outer(params[0], np.eye(1, len(np.array(params[0]))))
    elif name == "evolve":
        base = exponential(np.array(params[0]), params[1])
    elif name in PAULIS:
        generator = np.zeros((p, p), dtype=complex)
        generator[np.ix_(params[1:], params[1:])] = PAULIS[name]
        base = exponential(generator, params[0] / 2)
    else:
        assert name == "mul", name
        base = np.zeros((p, p))
        base[j * params[0] % p, j] = 1
    return np.linalg.matrix_power(base if power >= 0 else base.conj().T, abs(power)) + 0j


def pauli_matrix(p, x, z, phase=0):
    """ω^phase X(x) Z(z), with qudit 0 the most significant. `p` may list the dimensions."""
    sizes = np.broadcast_to(p, len(x)).tolist()
    result = np.exp(2j * np.pi * phase / np.max(p)) * np.eye(1)
    for a, b, size in zip(x, z, sizes, strict=True):
        result = np.kron(result, matrix("x", size, int(a)) @ matrix("z", size, int(b)))
    return result


def apply_matrix(state, gate, qudit):
    return np.moveaxis(np.tensordot(gate, state, (1, qudit)), 0, qudit)


def _levels(state, qudit):
    return np.arange(state.shape[qudit]).reshape([-1] + [1] * (state.ndim - qudit - 1))


def apply(state, p, name, qudits, power=1, params=()):
    """A unitary gate on a state with one axis for each qudit, whose shape has the dimensions."""
    if name == "barrier":
        return state
    p = state.shape[qudits[-1]]
    if name == "rotate_pauli":
        parts = projections(state, params[0], qudits)
        return np.tensordot(np.exp(1j * np.array(params[1:])), parts, 1)
    if name == "control":
        level, inner = params
        acted = apply(state, p, inner.name, qudits[1:], inner.power, inner.params)
        return np.where(_levels(state, qudits[0]) == level, acted, state)
    if name == "swap":
        return np.swapaxes(state, *qudits)
    if name in ("cz", "ccz"):
        product = power
        for qudit in qudits:
            product = product * _levels(state, qudit) % p
        return state * np.exp(2j * np.pi * product / p)
    if name == "sum":
        source = (_levels(state, qudits[1]) - power * _levels(state, qudits[0])) % p
        return np.take_along_axis(state, np.broadcast_to(source, state.shape), qudits[1])
    k = len(qudits)
    gate = matrix(name, p, power, params).reshape([state.shape[q] for q in qudits] * 2)
    return np.moveaxis(np.tensordot(gate, state, (range(k, 2 * k), qudits)), range(k), qudits)


def dims(circuit):
    """The dimension of each qudit."""
    return list(getattr(circuit, "dims", None) or [circuit.p] * circuit.num_qudits)


def unitary(circuit):
    """The matrix of a circuit without measurements, with qudit 0 the most significant."""
    rows = int(np.prod(dims(circuit)))
    state = np.eye(rows, dtype=complex).reshape([*dims(circuit), rows])
    for op in circuit:
        state = apply(state, None, op.name, op.qudits, op.power, op.params)
    return state.reshape(rows, rows)


def after_tests(op, records):
    """The operation inside any tests, or a barrier if one of them fails."""
    while op.name == "if_test":
        if isinstance(op.record, tuple):
            factors, modulus = op.record
            value = sum(factor * records[record] for record, factor in factors) % modulus
        else:
            value = records[op.record]
        if value != op.params[0]:
            return op._replace(name="barrier")
        op = op.params[1]._replace(qudits=op.qudits)
    return op


def branches(circuit, operations=None):
    """Every (records, unnormalised state) that the circuit can end in."""
    start = np.zeros(dims(circuit), dtype=complex)
    start.flat[0] = 1
    current = [((), start)]
    for whole in circuit if operations is None else operations:
        following = []
        qudit = whole.qudits[0]
        p = start.shape[qudit]
        for records, state in current:
            op = after_tests(whole, records)
            if op.name == "measure_pauli":
                for outcome, part in enumerate(projections(state, op.params[0], op.qudits)):
                    if np.vdot(part, part).real >= 1e-18:
                        following.append(((*records, outcome), part))
            elif op.name in ("measure", "reset"):
                for level in range(p):
                    part = state * (_levels(state, qudit) == level)
                    if np.vdot(part, part).real < 1e-18:
                        continue
                    if op.name == "measure":
                        following.append(((*records, level), part))
                    else:
                        following.append((records, np.roll(part, -level, qudit)))
            elif op.name in ("x_if", "z_if"):
                power = op.power * records[op.record] % p
                following.append((records, apply(state, p, op.name[0], op.qudits, power)))
            elif op.name == "diagonal_if":
                phases = op.params[records[op.record]]
                following.append((records, apply(state, p, "diagonal", op.qudits, 1, phases)))
            else:
                following.append((records, apply(state, p, *op[:4])))
        current = following
    return current


def distribution(circuit):
    """{records: probability}."""
    operations, final = list(circuit), []
    while operations and operations[-1].name == "measure":
        final.insert(0, operations.pop().qudits[0])
    result = defaultdict(float)
    for records, state in branches(circuit, operations):
        weights = np.abs(state) ** 2
        for levels in np.argwhere(weights > 1e-18).tolist():
            result[(*records, *(levels[qudit] for qudit in final))] += weights[tuple(levels)]
    return dict(result)


def distance(first, second):
    """Total variation distance between two dicts of counts or probabilities."""
    a, b = sum(first.values()), sum(second.values())
    return sum(abs(first.get(k, 0) / a - second.get(k, 0) / b) for k in {*first, *second}) / 2


def projections(state, pauli, qudits=None):
    """The parts of a state with the eigenvalues ω^0, ω^1, … of ω^phase X(x) Z(z)."""
    p, powers = pauli.p, [state]
    for _ in range(p - 1):
        state = np.exp(2j * np.pi * pauli.phase / p) * state
        for qudit, x, z in zip(qudits or range(len(pauli.x)), pauli.x, pauli.z, strict=True):
            state = apply_matrix(state, matrix("x", p, x) @ matrix("z", p, z), qudit)
        powers.append(state)
    return np.fft.fft(powers, axis=0) / p
