"""What gates cost in CX gates and in magic qudits, as the compiler finds it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.stats import unitary_group

from qiskit_qudit_pbc import Operation, QuditCircuit, compile_pbc, encoding, resources
from qiskit_qudit_pbc.algebra.matrices import ComplexArray
from qiskit_qudit_pbc.circuit.gates import gate_matrix
from qiskit_qudit_pbc.synthesis import local_circuit

Row = list[object]

DIMENSIONS = (3, 5, 7, 11, 13, 17, 19, 23, 29, 31)


def magic_qudits(gates: QuditCircuit) -> int:
    """The magic qudits of the gates, with none dropped for standing first or last."""
    circuit = gates.copy()
    circuit.measure_all()
    return compile_pbc(circuit, optimize=False).num_magic


def cx_alone(gates: QuditCircuit) -> int:
    """The CX gates of the method "direct" between two barriers, where nothing can merge."""
    circuit = QuditCircuit(gates.num_qudits, gates.p)
    circuit.barrier()
    circuit.compose(gates, inplace=True)
    circuit.barrier()
    circuit.measure_all()
    return resources(circuit, "direct").two_qubit_gates


def matrix_rows() -> Iterator[Row]:
    """The cost of some qutrit gates that are given only as matrices."""
    yield ["Matrix", "Magic qudits", "CX"]
    a, b, c = np.indices((3, 3, 3)).reshape(3, -1)
    fourier = _matrix("f", 3)
    matrices = {
        "A Clifford gate: F, then SUM": _matrix("sum", 3, (0, 1)) @ np.kron(fourier, np.eye(3)),
        "A random one-qutrit unitary": unitary_group.rvs(3, random_state=0),
        "A phase where two qutrits are equal": np.diag(np.exp(1j * np.eye(3).ravel())),
        "A random two-qutrit diagonal": np.diag(np.exp(1j * _random_phases(3))),
        "a, b, c → a, b, c + ab": np.eye(27)[:, 9 * a + 3 * b + (c + a * b) % 3],
        "Grover's diffusion on two qutrits": 2 / 9 - np.eye(9),
        "A random two-qutrit unitary": unitary_group.rvs(9, random_state=0),
    }
    for name, matrix in matrices.items():
        circuit = QuditCircuit({3: 1, 9: 2, 27: 3}[len(matrix)])
        circuit.unitary(range(circuit.num_qudits), matrix)
        yield [name, magic_qudits(circuit), cx_alone(circuit)]


def named_gate_rows() -> Iterator[Row]:
    """The CX gates in the definitions of the Qiskit gates, for p > 3."""
    yield ["p", "X", "Z", "S", "U_v", "F", "CZ", "SUM", "CCZ"]
    kinds = ("XGate", "ZGate", "SGate", "UvGate", "FGate", "CZGate", "SumGate", "CCZGate")
    for p in DIMENSIONS[1:]:
        yield [p, *(getattr(encoding, k)(p).definition.count_ops().get("cx", 0) for k in kinds)]


def merged_rows() -> Iterator[Row]:
    """The CX gates of a run of one-qudit gates, when the levels may be left relabelled."""
    yield ["p", "Change of basis", r"F\|0⟩", r"U_v F\|0⟩", "Any unitary"]
    for p in DIMENSIONS:
        f, s = _matrix("f", p), _matrix("s", p)
        uv = gate_matrix(Operation("uv", (0,), 1, (1, p - 1, 0)), p)
        bases = [f @ np.linalg.matrix_power(s, k) for k in (range(p) if p <= 7 else (0, 1))]
        yield [
            p,
            max(local_circuit(basis, False, "relabel", False)[0].cx_count for basis in bases),
            *(local_circuit(state, fresh=True)[0].cx_count for state in (f, uv @ f)),
            _any_unitary(p),
        ]


def diagonal_rows() -> Iterator[Row]:
    """The CX gates of a two-qudit diagonal that has other gates on both sides."""
    yield ["p", "CZ", "A phase where the levels are equal", "A random diagonal"]
    for p in DIMENSIONS[:3]:
        cz = 2 * np.pi / p * np.outer(range(p), range(p))
        yield [p, *(_cx_between(phases, p) for phases in (cz, np.eye(p), _random_phases(p)))]


def _cx_between(phases: np.ndarray, p: int) -> int:
    """What one more layer adds to a circuit, less the layer's one-qudit gates."""
    counts = []
    for layers in (2, 3):
        circuit = QuditCircuit(3, p)  # three, as a circuit on two would be one gate
        for layer in range(layers):
            for pair in ((0, 1), (1, 2)) if layer else ():
                circuit.diagonal(pair, phases)
            for qudit in range(3):
                circuit.unitary(qudit, unitary_group.rvs(p, random_state=3 * layer + qudit))
        circuit.measure_all()
        counts.append(resources(circuit, "direct").two_qubit_gates)
    return (counts[1] - counts[0] - 3 * _any_unitary(p)) // 2


def _any_unitary(p: int) -> int:
    return local_circuit(unitary_group.rvs(p, random_state=0))[0].cx_count


def _random_phases(p: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(0, 2 * np.pi, p * p)


def _matrix(name: str, p: int, qudits: tuple[int, ...] = (0,)) -> ComplexArray:
    return gate_matrix(Operation(name, qudits), p)
