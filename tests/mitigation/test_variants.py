"""Twirled, folded and decoupled circuits do what the circuit does, with the noise they claim."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import Target

import dense
import qubit_dense
from qiskit_checks import check_isa
from qiskit_qudit_pbc import QuditCircuit
from qiskit_qudit_pbc.backends.devices import as_device
from qiskit_qudit_pbc.jobs.preparation import Preparer
from qiskit_qudit_pbc.mitigation.decoupling import Decoupler, decoupling_obstacle
from qiskit_qudit_pbc.mitigation.structure import Structure
from qiskit_qudit_pbc.mitigation.variants import VariantBuilder, variant_obstacle


def variants_of(qc, target, factor, twirl=True, count=16):
    structure = Structure(qc, target)
    built = VariantBuilder(structure).build(factor, count, twirl, np.random.default_rng(1))
    return [structure.with_instructions(i for step in own for i in step.items) for own in built]


def layers(one_qubit, entangler, depth=6):
    rng, qc = np.random.default_rng(0), QuantumCircuit(3)
    gate = get_standard_gate_name_mapping()[entangler]
    for k in range(depth):
        single = QuantumCircuit(3)
        for qubit in range(3)[k % 3 :]:
            single.u(*rng.uniform(0, 3, 3), qubit)
        qc.compose(transpile(single, basis_gates=one_qubit), inplace=True)
        qc.append(type(gate)(0.7) if gate.params else gate, [(0, 1), (2, 1)][k % 2])
    return qc, Target.from_configuration([*one_qubit, entangler], 3)


@pytest.mark.parametrize(
    ("one_qubit", "entangler"),
    [
        (["rz", "sx", "x"], "cz"),
        (["rz", "sx"], "ecr"),
        (["u"], "cx"),
        (["r", "rz"], "rxx"),
        (["rz", "rx"], "rzz"),
        (["rz", "rx"], "iswap"),
    ],
)
@pytest.mark.parametrize("factor", [1, 2.5])
def test_a_variant_is_the_same_unitary(one_qubit, entangler, factor):
    qc, target = layers(one_qubit, entangler)
    variants = variants_of(qc, target, factor, count=4)
    assert len({str(own.data) for own in variants}) == 4
    for variant in variants:
        assert Operator(variant).equiv(Operator(qc))
        check_isa(variant, target, "the target")


@pytest.mark.parametrize("factor", [2, 3, 4.5])
def test_every_kind_of_gate_grows_by_the_factor(factor):
    qc, target = layers(["rz", "sx", "x"], "cz", depth=40)

    def mean_counts(factor):
        counts = [own.count_ops() for own in variants_of(qc, target, factor)]
        return np.mean([(own["cz"], own["sx"] + own.get("x", 0)) for own in counts], axis=0)

    assert mean_counts(factor) == pytest.approx(factor * mean_counts(1), rel=0.02)


def test_twirling_cancels_an_over_rotation():
    """Each CZ is followed by exp(−iε ZZ/2). Untwirled, those add up to a rotation by 20 ε."""
    qc = QuantumCircuit(2)
    qc.u(np.pi / 2, 0, 0, 0)
    for _ in range(20):
        qc.cz(0, 1)

    def mean_y(variant):
        noisy = variant.copy_empty_like()
        for item in variant.data:
            noisy.append(item)
            if item.name == "cz":
                noisy.rzz(0.02, *item.qubits)
        return Statevector(noisy).expectation_value(Operator.from_label("IY")).real

    assert mean_y(qc) == pytest.approx(np.sin(0.4))
    assert abs(np.mean([mean_y(own) for own in variants_of(qc, None, 1)])) < 1e-3


def with_detuning(qc, target, frequency):
    """The state if each qubit's phase drifts whenever no gate acts on it, delays included."""
    drifting, free_at, idle_since = qc.copy_empty_like(), [0.0] * qc.num_qubits, {}
    for item in qc.data:
        qubits = tuple(qc.find_bit(qubit).index for qubit in item.qubits)
        if item.name == "delay":
            free_at[qubits[0]] += item.operation.duration * target.dt
            continue
        start = max(free_at[qubit] for qubit in qubits)
        for qubit in qubits:
            drifting.rz(2 * np.pi * frequency * (start - idle_since.get(qubit, start)), qubit)
            free_at[qubit] = idle_since[qubit] = start + target[item.name][qubits].duration
        drifting.append(item)
    return Statevector(drifting)


def test_decoupling_cancels_a_detuning():
    target = GenericBackendV2(3, ["rz", "sx", "x", "cz"], seed=1).target
    qc = QuantumCircuit(3)
    qc.sx(range(3))
    for _ in range(11):
        qc.cz(1, 2)
    qc.cz(0, 1)
    structure = Structure(qc, target)
    for factor in (1, 3):
        (steps,) = VariantBuilder(structure).build(factor, 1, False, np.random.default_rng(0))
        plain = structure.with_instructions(item for step in steps for item in step.items)
        decoupled = Decoupler(structure, stretch=False).decoupled(steps, factor)
        assert decoupled.count_ops()["x"] == 2 * factor
        errors = [
            1 - abs(with_detuning(own, target, 20e3).inner(Statevector(qc))) ** 2
            for own in (plain, decoupled)
        ]
        assert errors[0] > 0.02 and errors[1] < errors[0] / 100


@pytest.fixture(scope="module")
def adaptive():
    circuit = QuditCircuit(2)
    circuit.ry(0, 1.1, levels=(0, 2))
    circuit.ry(1, 0.6)
    circuit.sum(0, 1)
    with circuit.if_test(circuit.measure(0), 2):
        circuit.ry(1, 0.9, levels=(0, 2))
    circuit.reset(0)
    circuit.sum(1, 0)
    circuit.measure_all()
    device = as_device(GenericBackendV2(5, ["rz", "sx", "x", "cz"], control_flow=True, seed=2))
    return (
        circuit,
        device,
        Structure(Preparer(device, "direct", 1).prepare(circuit).circuit, device.target),
    )


def test_an_adaptive_circuit_keeps_its_distribution(adaptive):
    circuit, device, structure = adaptive
    right = dense.distribution(circuit)
    for steps in VariantBuilder(structure).build(1, 3, True, np.random.default_rng(0)):
        variant = Decoupler(structure, stretch=False).decoupled(steps, 1)
        assert variant.count_ops()["delay"] > 0
        check_isa(variant, device.target, "the device")
        assert qubit_dense.record_distribution(variant) == pytest.approx(right, abs=1e-9)


def test_a_bit_that_is_fed_forward_is_wrong_more_often():
    target = GenericBackendV2(2, ["rz", "sx", "x", "cz"], control_flow=True, seed=1).target
    qc = QuantumCircuit(2, 2)
    qc.measure(0, 0)
    with qc.if_test((qc.clbits[0], 1)):
        qc.x(1)
    qc.measure(1, 1)
    for variant in variants_of(qc, target, 5, count=2):
        assert variant.count_ops()["measure"] == 5 + 1
        assert qubit_dense.register_distribution(variant)[3,] == pytest.approx(
            4 * target["measure"][0,].error
        )


def test_a_device_times_the_waits_of_an_adaptive_circuit(adaptive):
    _, _, structure = adaptive
    (steps,) = VariantBuilder(structure).build(1, 1, False, np.random.default_rng(0))
    variant = Decoupler(structure, stretch=True).decoupled(steps, 1)
    regions = qasm3.dumps(variant).split("barrier")[1:]
    names = [own.name for own in variant.iter_stretches()]
    uses = np.array([[f"delay[{name}]" in region for name in names] for region in regions])
    assert names and (uses.sum(axis=0) == 1).all() and uses.sum(axis=1).max() == 1
    assert all("measure" in own for own, row in zip(regions, uses, strict=True) if row.any())


def test_obstacles(adaptive):
    qc = QuantumCircuit(2)
    qc.csx(0, 1)
    assert "csx" in variant_obstacle(Structure(qc, None))
    assert "rotation" in variant_obstacle(Structure(qc, Target.from_configuration(["h", "t"], 2)))
    assert decoupling_obstacle(adaptive[1]) is None
    assert "delay" in decoupling_obstacle(replace(adaptive[1], recompiles=True))


def test_amplified_read_out_errors_are_not_coherent():
    """A rotation before each measurement would shift the means of |+i⟩|+i⟩, and their product."""
    target = GenericBackendV2(3, ["rz", "sx", "x", "cz"], control_flow=True, seed=1).target
    qc = QuantumCircuit(3, 2)
    qc.sx([0, 1])
    for qubit in (0, 1):
        qc.measure(qubit, qubit)
        with qc.if_test((qc.clbits[qubit], 1)):
            qc.x(2)
    variants = variants_of(qc, target, 9, count=4)
    chances = np.array(
        [[qubit_dense.register_distribution(v)[k,] for k in range(4)] for v in variants]
    )
    assert chances.std() > 0.01 and chances.mean(axis=0) == pytest.approx([0.25] * 4, abs=1e-12)


def test_a_static_circuit_still_ends_with_its_measurements():
    qc, target = layers(["rz", "sx", "x"], "cz")
    qc.measure_all(add_bits=True)
    qc.data = [item for item in qc.data if item.name != "barrier"]
    for variant in variants_of(qc, target, 3, count=4):
        assert [item.name for item in variant.data[-3:]] == ["measure"] * 3
