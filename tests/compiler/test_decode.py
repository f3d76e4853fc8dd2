import copy
import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.primitives import BitArray, DataBin, PubResult
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from circuits import EXPECTED, ROOT, assert_sampled_from, sample
from qiskit_qudit_pbc import (
    DecodeError,
    QuditCircuit,
    QuditPBCError,
    decode,
    encode,
    load_compiled,
    save_compiled,
)


def two_qutrits():
    circuit = QuditCircuit(2)
    circuit.f(0)
    circuit.measure_all()
    return encode(circuit, "direct")


def test_every_form_of_data_gives_the_same_counts():
    qc = encode(sample("wide"), "compact")
    output = AerSimulator().run(qc, shots=2000, seed_simulator=1, memory=True).result()
    counts = output.get_counts()
    expected = decode(qc, output).counts
    assert_sampled_from(expected, EXPECTED["wide"])
    joined = {key.replace(" ", ""): tally for key, tally in counts.items()}
    for data in (counts, joined, counts.hex_outcomes(), counts.int_outcomes(), output.get_memory()):
        assert decode(qc, data).counts == expected
    sampled = SamplerV2(seed=1).run([qc], shots=2000).result()
    assert decode(qc, sampled[0]).counts == decode(qc, sampled).counts
    assert_sampled_from(decode(qc, sampled[0]).counts, EXPECTED["wide"])


def test_counts_become_shuffled_shots():
    result = decode(two_qutrits(), {"00 00": 500, "01 10": 500}, seed=1)
    assert result.counts == {(0, 0): 500, (2, 1): 500}
    assert (np.diff(result.samples[:, 0]) != 0).sum() > 400


def test_invalid_codewords_are_discarded_and_can_be_kept():
    result = decode(two_qutrits(), {"00 01": 7, "11 10": 2, "00 11": 1})
    assert (result.counts, result.discarded, result.shots) == ({(1, 0): 7}, 3, 10)
    assert result.with_discarded().counts == {(0, 0): 1, (1, 0): 7, (2, 0): 2}


def test_an_invalid_codeword_mid_circuit_discards_the_shot():
    qc = encode(sample("wide"))
    rest = " ".join(["00"] * (len(qc.cregs) - 1))
    assert decode(qc, {f"{rest} 11": 4, f"{rest} 10": 1}).discarded == 4


def test_a_circuit_without_magic_still_runs_and_decodes():
    qc = encode(sample("hidden_shift"))
    for data in (AerSimulator().run(qc, shots=9).result(), SamplerV2().run([qc], shots=9).result()):
        assert decode(qc, data).counts == dict.fromkeys(EXPECTED["hidden_shift"], 9)


@pytest.mark.parametrize("name", ["out.qasm", "out.qpy"])
@pytest.mark.parametrize("example", ["teleport", "hidden_shift"])
def test_exports_load_run_and_decode(tmp_path, name, example):
    save_compiled(encode(sample(example)), tmp_path / name)
    qc = load_compiled(tmp_path / name)
    output = AerSimulator().run(qc, shots=4000, seed_simulator=1).result()
    assert_sampled_from(decode(qc, output.get_counts(), seed=1).counts, EXPECTED[example])


@pytest.mark.parametrize("name", ["teleport-v1.qasm", "teleport-v1.qpy", "teleport-v1-qpy14.qpy"])
def test_stored_version_1_decoders_open(name):
    if name == "teleport-v1.qpy" and qpy.QPY_VERSION < 18:  # what the first release wrote
        with pytest.raises(DecodeError, match="too new for this Qiskit"):
            load_compiled(ROOT / "tests/stored" / name)
        return
    qc = load_compiled(ROOT / "tests/stored" / name)
    output = AerSimulator().run(qc, shots=4000, seed_simulator=1).result()
    assert_sampled_from(decode(qc, output, seed=1).counts, EXPECTED["teleport"])


def test_a_stored_version_2_decoder_has_its_detectors():
    qc = load_compiled(ROOT / "tests/stored/detectors-v2.qasm")
    result = decode(qc, {"01": 3})
    assert result.samples.tolist() == [[2, 2]] * 3
    assert result.detectors.tolist() == result.logicals.tolist() == [[0]] * 3
    assert decode(qc, {"00": 1}).logicals.tolist() == [[1]]
    qc.metadata["qudit_pbc"]["logicals"] = []
    with pytest.raises(DecodeError, match="checksum"):
        decode(qc, {"00": 1})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_export_saved_again_by_an_editor(tmp_path, encoding):
    text = (ROOT / "tests/stored/teleport-v1.qasm").read_text()
    (tmp_path / "a.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    original = load_compiled(ROOT / "tests/stored/teleport-v1.qasm")
    assert load_compiled(tmp_path / "a.txt").metadata == original.metadata


def test_metadata_is_plain_json_and_survives_integers_becoming_floats():
    qc = encode(sample("teleport"))
    assert json.loads(json.dumps(qc.metadata)) == qc.metadata
    data = {"01 10 00": 20}
    expected = decode(qc, data, seed=1).counts
    qc.metadata = json.loads(json.dumps(qc.metadata), parse_int=float)
    assert decode(qc, data, seed=1).counts == expected


def test_any_damage_to_the_decoder_is_noticed():
    qc = two_qutrits()
    good = qc.metadata["qudit_pbc"]
    damaged = [[], "text", {}]
    for key in good:
        damaged.append({name: value for name, value in good.items() if name != key})
        damaged += [{**good, key: value} for value in (None, -1, "x", [[1]], 1e400, 10**400)]
    damaged.append(copy.deepcopy(good))
    damaged[-1]["records"][0][0] = 1
    for stored in damaged:
        qc.metadata = {"qudit_pbc": stored}
        with pytest.raises(DecodeError, match=r"damaged|Upgrade"):
            decode(qc, {"00 00": 1})
    with pytest.raises(DecodeError, match="holds no decoder"):
        decode(QuantumCircuit(1), {"0": 1})


@pytest.mark.parametrize(
    "data",
    [
        {"000": 1},
        {"0 000": 1},
        {"00 02": 1},
        {"0x10": 1},
        {-1: 1},
        {"00 00": 0.5},
        {},
        None,
        [1],
        "00",
    ],
)
def test_data_that_does_not_fit(data):
    with pytest.raises(DecodeError):
        decode(two_qutrits(), data)


def test_results_of_another_circuit_with_the_same_registers():
    other = encode(sample("wide"), "compact")
    for data in (SamplerV2().run([other]).result()[0], AerSimulator().run(other).result()):
        with pytest.raises(DecodeError, match="from a different circuit"):
            decode(two_qutrits(), data)


def test_qpy_is_written_for_the_oldest_qiskit(tmp_path):
    save_compiled(encode(sample("teleport")), tmp_path / "out.qpy")
    assert (tmp_path / "out.qpy").read_bytes()[6] == 14


def test_bit_arrays_of_unequal_length_and_a_plain_pub_result():
    m0, m1 = (BitArray.from_samples(samples, 2) for samples in ([1, 1], [2, 2]))
    assert decode(two_qutrits(), PubResult(DataBin(m0=m0, m1=m1))).shots == 2
    with pytest.raises(DecodeError, match="unequal numbers of shots, from 1 to 2"):
        decode(two_qutrits(), PubResult(DataBin(m0=m0, m1=m1.slice_shots([0]))))


def test_bad_files(tmp_path):
    good = (ROOT / "tests/stored/teleport-v1-qpy14.qpy").read_bytes()
    (tmp_path / "new").write_bytes(good[:6] + bytes([99]) + good[7:])
    with pytest.raises(DecodeError, match=r"too new.*version 99.*Upgrade Qiskit"):
        load_compiled(tmp_path / "new")
    for content, cause in ((good[:200], "damaged"), (b"OPENQASM 3;", "decoder"), (b"", "decoder")):
        (tmp_path / "bad").write_bytes(content)
        with pytest.raises(DecodeError, match=f"bad.*{cause}"):
            load_compiled(tmp_path / "bad")
    with pytest.raises(QuditPBCError, match="folder does not exist"):
        save_compiled(two_qutrits(), tmp_path / "none" / "out.qpy")
