import pytest
from mqt.ddsim import DDSIMProvider
from mqt.ddsim.primitives import Sampler
from qiskit import QuantumCircuit

from circuits import sample
from qiskit_qudit_pbc import BackendError, DecodeError, decode, encode, run
from qiskit_qudit_pbc.backends.devices import as_device
from real_providers import contract


def backend(name="qasm_simulator"):
    return DDSIMProvider().get_backend(name)


@pytest.mark.parametrize("name", ["qasm_simulator", "statevector_simulator", "path_qasm_simulator"])
def test_distributions(name):
    contract.check_distributions(backend(name))


@pytest.mark.parametrize("name", ["qasm_simulator", "hybrid_qasm_simulator", "path_qasm_simulator"])
def test_qubits_that_are_measured_out_of_order_or_not_at_all(name):
    qc = QuantumCircuit(4, 3)
    qc.x([0, 3])
    qc.measure([1, 2, 0], [0, 1, 2])
    output = as_device(backend(name)).launch([qc], 10, None, "").result()
    assert (output if isinstance(output, dict) else output.data(0)["counts"]) == {"0x4": 10}


@pytest.mark.parametrize("make", [backend, Sampler])
def test_backend_and_sampler(make, job_folder):
    contract.check_distributions(make(), ["compact"])
    contract.check_simulator(make(), job_folder)
    contract.check_batch(make())
    contract.check_estimate(make())


def test_the_samplers_own_data_is_refused():
    qc = encode(contract.cases()[0][0], "direct")
    with pytest.raises(DecodeError, match="unequal numbers of shots"):
        decode(qc, Sampler(seed=1).run([qc]).result())


@pytest.mark.parametrize(
    ("name", "cause"),
    [("unitary_simulator", "gives no shots"), ("stochastic_noise_simulator", "wrong results")],
)
def test_simulators_that_are_refused(name, cause):
    with pytest.raises(BackendError, match=cause):
        run(sample("interference"), backend(name))


def test_mitigation():
    contract.check_mitigation(backend())
