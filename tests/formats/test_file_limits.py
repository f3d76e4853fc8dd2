import os
import threading
import tracemalloc

import pytest

from qiskit_qudit_pbc import FormatError, LimitError, load, loads
from qiskit_qudit_pbc.formats import qudit_reader, source

QASM = "qreg q [1][3];\n"
PAST_A_LIMIT = {
    "width": ("DIMENSION 3\nQUDITS 1000000000", "20,000 qudits"),
    "index": ("DIMENSION 3\nF 1000000000", "20,000 qudits"),
    "dimensions": ("\nDIMENSION" + " 2 3" * 20_000, "20,000 qudits"),
    "dimension": ("\nDIMENSION " + "9" * 400, "limit of 251"),
    "power": ("DIMENSION 3\nX^" + "9" * 100_000 + " 0", "500 digits"),
    "parentheses": ("DIMENSION 3\nDIAGONAL(" + "(" * 9_000 + "1" + ")" * 9_001 + " 0", "nested"),
    "signs": ("DIMENSION 3\nDIAGONAL(" + "-" * 9_000 + "1) 0", "nested"),
    "tower": (QASM + "virtrz (0, " + "1**" * 9_000 + "1) q;", "nested"),
    "sum": (QASM + "virtrz (0, " + "1+" * 90_000 + "1) q;", "100,000 characters"),
    "chp width": ("#\nd 3 qudits=1000000000", "20,000 qudits"),
    "chp index": ("d 3\nH -1000000000", "20,000 qudits"),
    "chp dimension": ("#\nd 1000000007", "limit of 251"),
    "qreg": ("DITQASM 2.0;\nqreg q [1000000000][3];", "20,000 qudits"),
    "creg": (QASM + "creg c[1000000000];", "5,000,000 records"),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_a_limit_is_named_with_its_line_in_little_memory(case):
    text, message = PAST_A_LIMIT[case]
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match=message) as caught:
            loads(text)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert isinstance(caught.value, FormatError)
    assert caught.value.line == 2
    assert len(str(caught.value)) < 200
    assert peak < 5_000_000


def test_a_tower_of_powers_overflows():
    with pytest.raises(FormatError, match="too large"):
        loads("DIMENSION 3\nDIAGONAL(0, 0, 9**9**9) 0")


def test_a_large_power_is_reduced():
    assert loads(f"DIMENSION 3\nX^{10**100 + 1} 0") == loads("DIMENSION 3\nX^2 0")


@pytest.mark.parametrize(
    "text",
    [
        "DIMENSION 3\nF 0 unread\n" + "F 0\n" * 100,
        "DIMENSION 3\nF" + " unread" * 101,
        "#\nd 3\nH unread\n" + "H 0\n" * 100,
        QASM + "h unread;\n" + "h q[0];\n" * 100,
    ],
    ids=["lines", "one line", "chp", "ditqasm"],
)
def test_too_many_operations_are_refused_before_they_are_read(text, monkeypatch):
    monkeypatch.setattr(source, "MAX_OPERATIONS", 100)
    monkeypatch.setattr(qudit_reader, "MAX_OPERATIONS", 100)
    with pytest.raises(LimitError, match="operations"):
        loads(text)
    assert len(loads("DIMENSION 3\nQUDITS 1\n" + "F 0\n" * 100)) == 100


def test_a_file_over_the_size_limit(tmp_path):
    with open(tmp_path / "big.qudit", "wb") as stream:
        stream.truncate(100_000_001)
    with pytest.raises(LimitError, match=r"big\.qudit: .* 100 MB"):
        load(tmp_path / "big.qudit")
    with pytest.raises(LimitError, match=r"<stdin>: .* 100 MB"):
        loads(bytes(100_000_001), "<stdin>")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_an_endless_stream(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 3_000_000)
    os.mkfifo(tmp_path / "pipe")

    def write_for_ever():
        with pytest.raises(BrokenPipeError), open(tmp_path / "pipe", "wb", buffering=0) as pipe:
            while True:
                pipe.write(b"F 0\n" * 10_000)

    writer = threading.Thread(target=write_for_ever, daemon=True)
    writer.start()
    with pytest.raises(LimitError, match="The file is past the limit"):
        load(tmp_path / "pipe")
    writer.join()
