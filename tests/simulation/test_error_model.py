"""`detector_error_model` against the dense simulator, our sampler and sdim's model."""

from collections import defaultdict

import numpy as np
import pytest

import dense
import dense_noise
from circuits import add_cliffords, assert_same
from qiskit_qudit_pbc import LimitError, Pauli, QuditCircuit, QuditPBCError, loads, simulate
from qiskit_qudit_pbc.results.parities import Parities
from qiskit_qudit_pbc.simulation.noise.error_model import detector_error_model


def model_distribution(model):
    """{detectors and logical values: chance}, by adding one error after another."""
    effects = np.vstack([model.detectors.toarray(), model.logicals.toarray()])
    table = np.zeros((model.p,) * len(effects))
    table[(*model.detector_offsets, *model.logical_offsets)] = 1
    for effect, chances in zip(effects.T, model.chances, strict=True):
        axes = range(table.ndim)
        table = sum(chance * np.roll(table, k * effect, axes) for k, chance in enumerate(chances))
    return dict(np.ndenumerate(table))


def dense_distribution(circuit):
    parities, result = Parities.of(circuit), defaultdict(float)
    for records, chance in dense_noise.distribution(circuit).items():
        values = (
            (constant + sum(k * records[r] for r, k in terms)) % circuit.p
            for terms, constant in (*parities.detectors, *parities.logicals)
        )
        result[tuple(values)] += chance
    return result


def echo(seed, p, add_noise):
    """Random Cliffords and their inverse, around a random measurement that is undone."""
    rng, there, circuit = np.random.default_rng(seed), QuditCircuit(2, p), QuditCircuit(2, p)
    add_cliffords(there, rng, 8)
    circuit.f(0)
    circuit.sum(0, 1)
    add_noise(circuit)
    circuit.x_if(circuit.measure(0), 1, -1)
    circuit.reset(0)
    circuit.x(1)
    for part in (there, there.inverse()):
        for operation in part:
            circuit.append(operation)
        add_noise(circuit)
    a, b = circuit.measure([0, 1])
    circuit.detector({a: 2, b: 1}, 1)
    circuit.detector({b: 1}, -1)
    circuit.logical({a: 1})
    return circuit


def exact_noise(circuit):
    circuit.depolarize(0, 0.1)
    circuit.depolarize([1, 0] if circuit.p == 3 else 1, 0.2)  # the dense one is slow for pairs
    circuit.pauli_channel(1, {(1, 1): 0.15, (2, 2): 0.05})
    circuit.pauli_channel([0, 1], {(0, 1, 2, 0): 0.1})


@pytest.mark.parametrize(("p", "seed"), [(3, 0), (3, 1), (3, 2), (5, 3)])
def test_the_model_has_the_circuits_distribution(p, seed):
    circuit = echo(seed, p, exact_noise)
    model, exact = detector_error_model(circuit), dense_distribution(circuit)
    assert model.exact
    assert_same(model_distribution(model), exact)
    rates = [sum(chance for values, chance in exact.items() if values[k]) for k in range(3)]
    assert np.allclose([*model.detector_rates, *model.logical_rates], rates)
    assert len(model.chances) <= p + 1  # errors with one effect have merged


def test_errors_that_exclude_each_other_are_right_to_first_order():
    errors = {(1, 0, 0, 0): 1e-3, (0, 0, 1, 0): 2e-3, (0, 1, 1, 1): 1e-3}
    circuit = echo(1, 3, lambda c: c.pauli_channel([0, 1], errors))
    model = detector_error_model(circuit)
    assert not model.exact
    assert 0 < dense.distance(model_distribution(model), dense_distribution(circuit)) < 1e-4


@pytest.mark.parametrize("chance", [0, 1e-18, 8 / 9])
def test_the_ends_of_depolarizing_noise(chance):
    circuit = QuditCircuit(1)
    circuit.depolarize(0, chance)
    circuit.detector({circuit.measure_pauli(Pauli.from_label("Z0^2", 3)): 1})
    model = detector_error_model(circuit)
    assert model.exact
    assert model.chances[:, 1:].sum() == pytest.approx(chance * 6 / 8, rel=1e-9, abs=0)


def memory(rounds, noise=0.02):
    """A repetition code on five qutrits, as a `.chp` file that sdim reads too."""
    lines = ["Memory", "#", "d 3 qudits=9"]
    for done in range(rounds):
        for check in range(1, 9, 2):
            for gate, qudit in (("CNOT", check - 1), ("CNOT_INV", check + 1)):
                lines += [f"{gate} {qudit} {check}", f"N2 {qudit} {check} prob={noise}"]
            lines += [f"N1 {check} prob={noise}", f"M {check}", f"RESET {check}"]
            lines.append(f'DETECTOR expr="rec[-1]{" - rec[-5]" * bool(done)}"')
    return "\n".join([*lines, "M 0", 'LOGICAL_OBSERVABLE expr="rec[-1]"'])


def test_rates_agree_with_sampling():
    circuit, shots = loads(memory(4)), 100_000
    model, result = detector_error_model(circuit), simulate(circuit, shots, seed=1)
    rates = np.concatenate([model.detector_rates, model.logical_rates])
    found = np.mean(np.hstack([result.detectors, result.logicals]) != 0, axis=0)
    assert rates.min() > 0.03
    assert (np.abs(found - rates) < 5 * np.sqrt(rates / shots)).all()


@pytest.mark.slow
def test_rates_agree_with_sdims_model(tmp_path):
    sdim, dem = pytest.importorskip("sdim"), pytest.importorskip("sdim.dem")
    (tmp_path / "memory.chp").write_text(memory(4))
    theirs = dem.DetectorErrorModel.from_circuit(sdim.read_circuit(str(tmp_path / "memory.chp")))
    quiet = np.ones(17)
    for error in theirs.mechanisms:  # each makes the sums that it touches uniform
        quiet[list({place for effect in error.generators for place in effect})] *= (
            1 - error.probability
        )
    model = detector_error_model(loads(memory(4)))
    assert np.allclose([*model.detector_rates, *model.logical_rates], (1 - quiet) * 2 / 3)


@pytest.mark.slow
def test_a_memory_of_three_thousand_rounds():
    circuit = loads(memory(3000, 0.001))  # over 20,000 records and resets
    model, result = detector_error_model(circuit), simulate(circuit, 200, seed=1)
    assert model.detectors.shape[0] == result.detectors.shape[1] == 12_000
    assert np.mean(result.detectors != 0) == pytest.approx(model.detector_rates.mean(), rel=0.05)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "M 0\nDETECTOR rec[0]\nF 1\nM 1\nDETECTOR rec[0] + rec[1]",
            "Detector 1, on records 0, 1,",
        ),
        ("F 0\nM 0\nLOGICAL rec[0]", "Logical value 0, on record 0, is random even without noise"),
        ("F 0\nUV 0\nM 0\nDETECTOR rec[0]", r"Clifford circuit.*1 UV \(operation 1\)"),
        ("M 0", "no detector"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(QuditPBCError, match=message):
        detector_error_model(loads(f"DIMENSION 3\n{text}"))


def test_other_noise_and_dimensions_are_refused():
    def noisy(p, add):
        circuit = QuditCircuit(2, p)
        add(circuit)
        circuit.detector({circuit.measure(0): 1})
        return circuit

    with pytest.raises(QuditPBCError, match="operation 0 is a kraus"):
        detector_error_model(noisy(3, lambda c: c.kraus(0, [np.diag(row) for row in np.eye(3)])))
    with pytest.raises(QuditPBCError, match="needs one odd prime"):
        detector_error_model(noisy(4, lambda c: c.depolarize(0, 0.1)))
    with pytest.raises(LimitError, match="errors each"):
        detector_error_model(noisy(251, lambda c: c.depolarize([0, 1], 0.1)))
    assert detector_error_model(noisy(3, lambda c: None)).detectors.shape == (1, 0)
