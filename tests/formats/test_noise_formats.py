"""Noise and detectors in files, in Cirq and in drawings."""

import cirq
import numpy as np
import pytest

import dense
import dense_noise
from circuits import ROOT, assert_same
from qiskit_qudit_pbc import FormatError, QuditCircuit, QuditPBCError, load, loads, probabilities


def chp(lines, p=3):
    return loads(f"#\nd {p} qudits=2\n" + lines.replace("; ", "\n"))


def qudit(lines, p=3, **options):
    return loads(f"DIMENSION {p}\nQUDITS 2\n" + lines.replace("; ", "\n"), **options)


def example():
    circuit = QuditCircuit(2, p=5)
    circuit.rx(0, 1.0)
    circuit.depolarize(1, 1e-5)
    circuit.pauli_channel([1, 0], {(1, 3, 0, 0): 0.25, (0, 1, 4, 0): 1 / 3})
    circuit.measure([0, 1])
    circuit.detector({0: -1, 1: 2}, constant=3)
    circuit.logical({1: 1})
    return circuit


def test_qudit_files():
    typed = (
        "rx(1) 0; DEPOLARIZE1(1e-5) 1; pauli_channel(xz^-2 i: 1/4,\n Z X^4: 1/3) 1 0; M 0 1; "
        "DETECTOR 2*(rec[-1] - 1) - rec[0]  # a comment; LOGICAL rec[1]"
    )
    assert qudit(typed, 5) == example() == loads(example().to_text())
    with pytest.warns(UserWarning, match="Dropped 2 noise gates"):
        assert qudit(typed, 5, drop_noise=True) == example().without_noise()
    odd = qudit("DEPOLARIZE1(0) 0 1; DEPOLARIZE2(1) 1 0; PAULI_CHANNEL(I I: 1) 0 1; DETECTOR 0")
    assert [op.qudits for op in odd] == [(0,), (1,), (1, 0), (0, 1), ()]
    assert loads(odd.to_text()) == odd


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("N1 0", "DEPOLARIZE1(0.01) 0"),
        ("N1 -1 noise_channel=d prob=0.3 channel=d # both keys", "DEPOLARIZE1(0.3) 1"),
        ("noise1 0 channel='f' prob = \"0.5\"", "PAULI_CHANNEL(X: 0.25, X^2: 0.25) 0"),
        ('N1 0 prob=1 noise_channel="p"', "PAULI_CHANNEL(Z: 0.5, Z^2: 0.5) 0"),
        ("N2 1 0 prob=0.2 prob_dist=None", "DEPOLARIZE2(0.2) 1 0"),
        (
            f'N2 0 1 prob=0.01 prob_dist="{[0.5, 0.25] + [0.0] * 52 + [0.25] + [0.0] * 26}"',
            "PAULI_CHANNEL(I Z: 0.25, X^2 I: 0.25) 0 1",
        ),
        (  # a RESET makes a record that sdim's expressions do not count
            'M 0; RESET 0; M 1; D label="#1 a=b" expr="(rec[-2] - 2*rec[1]) % 3"; LO expr=rec[-1]',
            "M 0; M 0; R 0; M 1; DETECTOR rec[0] + rec[2]; LOGICAL rec[2]",
        ),
    ],
)
def test_chp_lines(theirs, ours):
    assert chp(theirs) == qudit(ours)


@pytest.mark.parametrize("p", [3, 5])
def test_a_chp_detector_is_the_change_from_a_noiseless_shot(p):
    gates = "X 1; H 0; Z 0; P 0; CNOT 0 1; MUL 0 a=2; MUL 0 a=-2; CZ 0 1; X 1; P 1; M 0; M 1"
    circuit = chp(f'{gates}; DETECTOR expr="rec[0] + 4*rec[1]"', p)
    factors, constant = circuit[-1].params
    assert constant
    for records in dense_noise.distribution(circuit):
        assert (sum(k * records[r] for r, k in factors) + constant) % p == 0
    circuit = chp('H 0; P 0; H 0; P 0; H 0; P 0; M 0; LO expr="rec[0]"', p)
    ((value,),) = dense_noise.distribution(circuit)
    assert circuit[-1].params[1] == -value % p


def test_the_noisy_sample():
    exact = {(0,): 0.85, (1,): 0.075, (2,): 0.075}
    noisy = load(ROOT / "tests/samples/pauli_noise.chp")
    assert_same(probabilities(noisy), exact)


@pytest.mark.parametrize(
    ("read", "line", "message"),
    [
        (qudit, "DEPOLARIZE1(-0.1) 0", "out of range"),
        (qudit, "DEPOLARIZE2(0.1) 0", "in pairs"),
        (qudit, "DEPOLARIZE(0.1) 0", "Did you mean DEPOLARIZE1"),
        (qudit, "DEPOLARIZE1 0", "needs one chance"),
        (qudit, "PAULI_CHANNEL(X: 0.6, Z: 0.6) 0", "add up to 1.2"),
        (qudit, "PAULI_CHANNEL(Y: 0.1) 0", "Cannot read the error 'Y: 0.1'"),
        (qudit, "PAULI_CHANNEL(X: 0.1, X X: 0.1) 0 1", "different numbers of qudits"),
        (qudit, "CONTROL 0=1: DEPOLARIZE1(0.1) 1", "only gates"),
        (qudit, "DETECTOR rec[1]", "record 1, which does not exist yet"),
        (qudit, "DETECTOR", "not a sum of records"),
        (qudit, "DETECTOR rec[0] rec[0]", "not a sum of records"),
        (chp, "N1 0 prob=1.5", "1.5, which is out of range"),
        (chp, "N1 0 prob=nan", "finite"),
        (chp, "N1 0 prob=often", "'often'"),
        (chp, "N1 0 prb=0.1", "no parameter 'prb'"),
        (chp, "N1 0 noise_channel=f channel=p", "'f' and 'p'"),
        (chp, 'N1 0 prob="0.1', "Cannot read"),
        (chp, "N2 0 0", "twice"),
        (chp, 'N2 0 1 prob_dist="[0.5, 0.5]"', "Give 81"),
        (chp, f'N2 0 1 prob_dist="{[0.1] * 81}"', "add up to 8.1"),
        (chp, 'DETECTOR expr="rec[-2]"', "record -2, which does not exist yet"),
        (chp, 'DETECTOR expr="rec[0] * rec[0]"', "not a sum of records"),
        (chp, 'DETECTOR expr="rec[0] % 2"', "not a sum of records"),
        (chp, 'DETECTOR expr="rec[0] ** 2"', "not a sum of records"),
        (chp, 'DETECTOR expr="0.5 * rec[0]"', "not a sum of records"),
        (chp, 'DETECTOR expr="print(rec[0])"', "not a sum of records"),
        (chp, f'DETECTOR expr="{"(" * 5000}"', "not a sum of records"),
        (chp, 'DETECTOR exp="rec[0]"', "needs its sum"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_lines(read, line, message):
    with pytest.raises(FormatError, match=f"line 4: .*{message}"):
        read(f"M 0; {line}")


class Channel(cirq.Gate):
    def __init__(self, operators):
        self.operators = operators

    def _qid_shape_(self):
        return (3,) * round(np.log(len(self.operators[0])) / np.log(3))

    def _kraus_(self):
        return self.operators


def test_cirq_channels():
    a, b = cirq.LineQid.range(2, dimension=3)
    pair = [0.8 * np.eye(9), 0.6j * dense.pauli_matrix(3, (1, 0), (2, 1))]
    dephasing = [np.diag(row) for row in np.eye(3)]  # a Pauli channel, by other operators
    theirs = cirq.Circuit(
        cirq.XPowGate(dimension=3).with_probability(0.25)(a),
        Channel(pair)(b, a),
        Channel(dephasing)(a),
    )
    first, second, third = QuditCircuit.from_cirq(theirs)
    assert dict(first.params[0]) == pytest.approx({(1, 0): 0.25})
    assert (second.qudits, dict(second.params[0])) == ((1, 0), {(1, 2, 0, 1): pytest.approx(0.36)})
    assert dict(third.params[0]) == pytest.approx({(0, 1): 1 / 3, (0, 2): 1 / 3})


def test_cirq_simulates_our_channels():
    noisy = qudit("RX(1) 0 1; DEPOLARIZE2(0.3) 0 1; PAULI_CHANNEL(XZ Z^2: 0.4) 1 0; RY(1) 0 1")
    assert QuditCircuit.from_cirq(noisy.to_cirq()) == noisy
    state = cirq.DensityMatrixSimulator().simulate(noisy.to_cirq()).final_density_matrix
    noisy.measure_all()
    assert list(probabilities(noisy).values()) == pytest.approx(state.diagonal().real, abs=1e-6)


def test_other_tools_lose_nothing_in_silence():
    with pytest.raises(QuditPBCError, match=r"without_noise\(\)"):
        example().to_qiskit()
    for convert in (example().without_noise().to_qiskit, example().to_cirq):
        with pytest.warns(UserWarning, match="no detectors or logical values, so 2") as caught:
            convert()
        assert caught[0].filename == __file__


def test_drawings():
    text = example().draw(fold=-1)
    for part in (
        "[Dep(1e-05)]",
        "[N1:1]",
        "N1 is the noise Z X^4: 0.3333, XZ^3 I: 0.25",
        "detector 0 = -m0 + 2*m1 + 3",
        "logical 0 = m1",
    ):
        assert part in text
    assert example().draw("mpl")._repr_png_()
