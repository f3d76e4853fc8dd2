import io
from functools import cache

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import (
    FakeFez,
    FakeKingston,
    FakeLimaV2,
    FakePerth,
    FakeTorino,
)
from qiskit_qudit_pbc.transpile import (
    CompilePBC,
    EncodeQudits,
    ReadQuditCircuit,
    generate_qudit_pbc_pass_manager,
)

from circuits import EXPECTED, assert_sampled_from, sample
from qiskit_qudit_pbc import BackendError, QuditPBCError, decode, load_compiled, save_compiled
from qiskit_qudit_pbc.encoding import FGate, SumGate, UvGate


@cache
def instance(kind):
    return kind()


def noiseless_counts(qc, shots=2000):
    simulator = AerSimulator(method="statevector", shot_branching_enable=True)
    return decode(qc, simulator.run(qc, shots=shots, seed_simulator=1).result(), seed=1).counts


def assert_isa(qc, target):
    for item in qc.data:
        qubits = tuple(qc.find_bit(qubit).index for qubit in item.qubits)
        assert target.instruction_supported(item.name, None if item.is_control_flow() else qubits)
        if item.is_control_flow():
            assert set(item.operation.blocks[0].count_ops()) == {"rz"}


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("kind", [FakeFez, FakeTorino, FakeKingston])
def test_wide_becomes_an_isa_circuit(kind, level):
    backend, source = instance(kind), sample("wide").to_qiskit()
    qc = generate_qudit_pbc_pass_manager(backend, optimization_level=level, seed_transpiler=1).run(
        source
    )
    assert (source.num_qubits, qc.num_qubits) == (200, backend.num_qubits)
    assert_isa(qc, backend.target)
    assert level < 2 or qc.count_ops()["cz"] <= 200
    assert_sampled_from(noiseless_counts(qc, 1000), EXPECTED["wide"])


@pytest.mark.parametrize("level", [0, 2])
def test_the_layout_says_where_the_encoded_qubits_end(level):
    source = sample("wide").to_qiskit()
    plain = generate_qudit_pbc_pass_manager(None, "compact", 0).run(source)
    qc = generate_qudit_pbc_pass_manager(instance(FakePerth), "compact", level).run(source)

    def measured(circuit):
        items = [item for item in circuit.data if item.name == "measure"]
        return sorted(circuit.find_bit(item.qubits[0]).index for item in items)

    final = qc.layout.final_index_layout()
    assert len(final) == len(qc.layout.initial_index_layout(filter_ancillas=True)) == 4
    assert sorted(final[qubit] for qubit in measured(plain)) == measured(qc)


@pytest.mark.parametrize("level", [0, 1, 3])
@pytest.mark.parametrize(("kind", "method"), [(FakeFez, "compact"), (FakeLimaV2, "compact")])
def test_the_init_plugin(kind, method, level):
    backend = instance(kind)
    manager = generate_preset_pass_manager(
        level, backend, init_method="qudit_pbc", seed_transpiler=1
    )
    qc = manager.run(sample("wide").to_qiskit())
    assert qc.metadata["qudit_pbc"]["method"] == method
    assert_isa(qc, backend.target)
    assert_sampled_from(noiseless_counts(qc, 1000), EXPECTED["wide"])


def test_the_plugin_with_only_a_coupling_map():
    options = {"coupling_map": CouplingMap.from_line(4), "init_method": "qudit_pbc"}
    qc = generate_preset_pass_manager(1, **options).run(sample("wide").to_qiskit())
    assert_sampled_from(noiseless_counts(qc), EXPECTED["wide"])


def test_passes_one_by_one():
    manager = PassManager([ReadQuditCircuit(), CompilePBC(optimize=False), EncodeQudits("ghz")])
    qc = manager.run(sample("teleport").to_qiskit())
    assert manager.property_set["qudit_circuit"] == sample("teleport")
    assert manager.property_set["pbc_program"].num_magic == 2
    assert_sampled_from(noiseless_counts(qc), EXPECTED["teleport"])
    with pytest.raises(QuditPBCError, match="EncodeQudits needs the result of CompilePBC"):
        PassManager([EncodeQudits()]).run(qc)


def test_any_registers_after_a_qpy_round_trip():
    a, b, bits = QuantumRegister(1, "t"), QuantumRegister(3, "size"), ClassicalRegister(4, "shape")
    source = QuantumCircuit(a, b, bits, name="mine", metadata={"run": 7})
    for gate in (FGate(3), UvGate(3), FGate(3, power=-1)):
        source.append(gate, [b[2], a[0]])
    source.barrier()
    source.append(SumGate(3, power=2), [b[2], a[0], b[0], b[1]])
    source.measure([b[0], b[1], b[2], a[0]], bits)
    buffer = io.BytesIO()
    qpy.dump(source, buffer)
    (loaded,) = qpy.load(io.BytesIO(buffer.getvalue()))
    manager = generate_qudit_pbc_pass_manager(instance(FakeLimaV2))
    expected = {(2 * k % 3, k): q for (k,), q in EXPECTED["interference"].items()}
    for qc in manager.run([source, loaded]):
        assert (qc.name, qc.metadata["run"]) == ("mine", 7)
        assert_sampled_from(noiseless_counts(qc), expected)


def test_feed_forward_in_the_input_needs_none_on_the_device():
    manager = generate_qudit_pbc_pass_manager(instance(FakeLimaV2), "compact")
    assert_sampled_from(
        noiseless_counts(manager.run(sample("teleport").to_qiskit())), EXPECTED["teleport"]
    )


def test_a_circuit_without_magic():
    qc = generate_qudit_pbc_pass_manager(instance(FakeLimaV2)).run(
        sample("hidden_shift").to_qiskit()
    )
    assert noiseless_counts(qc, 5) == dict.fromkeys(EXPECTED["hidden_shift"], 5)


@pytest.mark.parametrize("name", ["isa.qasm", "isa.qpy"])
def test_exported_isa_circuits(tmp_path, name):
    qc = generate_qudit_pbc_pass_manager(instance(FakeFez)).run(sample("teleport").to_qiskit())
    save_compiled(qc, tmp_path / name)
    assert_sampled_from(noiseless_counts(load_compiled(tmp_path / name)), EXPECTED["teleport"])


def test_refusals():
    manager = generate_qudit_pbc_pass_manager(instance(FakeLimaV2))
    with pytest.raises(BackendError, match='Use "compact"'):
        manager.run(sample("wide").to_qiskit())
    qc = QuantumCircuit(4)
    qc.append(FGate(3), [0, 1])
    straddling = qc.copy()
    qc.h(1)
    straddling.append(UvGate(3), [1, 2])
    for circuit, name in ((qc, "h"), (straddling, "qudit_uv")):
        circuit.measure_all()
        with pytest.raises(QuditPBCError, match=rf"1\b.*\b{name}"):
            manager.run(circuit)
    with pytest.raises(QuditPBCError, match="0 to 3"):
        generate_qudit_pbc_pass_manager(optimization_level=4)
