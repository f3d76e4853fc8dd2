import numpy as np
import pytest

import dense
from qiskit_qudit_pbc import QuditCircuit
from qiskit_qudit_pbc.circuit.gates import GATES


@pytest.fixture
def random_circuit():
    def build(seed, p, width=3, length=30, leave_out=()):
        rng = np.random.default_rng(seed)
        circuit = QuditCircuit(width, p)
        basic = {n: spec.arity or 1 for n, spec in GATES.items() if spec.basic}
        names = [n for n, arity in basic.items() if n not in leave_out and arity <= width]
        for name in rng.choice(names, length):
            arguments = rng.permutation(width)[: basic[name]].tolist()
            if name.endswith("_if"):
                if not circuit.num_records:
                    continue
                arguments.insert(0, rng.integers(circuit.num_records))
            arguments += {
                "mul": [rng.integers(1, p)],
                "uv": [rng.integers(p), rng.integers(1, p), rng.integers(p)],
                "diagonal": [rng.normal(size=p) * 10.0 ** rng.integers(-9, 3)],
            }.get(name, [])
            if GATES[name].takes_power:
                arguments.append(rng.choice([-1, 1]) * rng.integers(1, p))
            getattr(circuit, name)(*arguments)
        return circuit

    return build


@pytest.fixture
def assert_unitary():
    """Checks that a circuit's matrix is the given one, up to a global phase."""

    def check(circuit, expected):
        actual = dense.unitary(circuit)
        phase = np.vdot(actual, expected) / len(actual)
        assert abs(phase) == pytest.approx(1, abs=1e-6)
        np.testing.assert_allclose(actual * phase, expected, atol=1e-6)

    return check
