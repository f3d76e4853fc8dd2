"""Files as people save them, and files that are not circuits at all."""

import pickle
import random
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from qiskit_qudit_pbc import FormatError, QuditPBCError, load, loads

FILES = {
    "qudit": "# café\nDIMENSION 5\nF 0\nSUM^-1 0 1\nUV(1, 2, -1) 1\nDIAGONAL(0, -pi/4, 1, 2, 3) 0\n"
    "MUL(2) 1\nM 0\nX_IF rec[-1] 1\nM 1\n",
    "mixed": "# café\nDIMENSION 2 3 3\nPREPARE([3, -4i] / 5) 0\nKRAUS([0, 1; 1, 0]) 0\n"
    "ROTATE_PAULI(X Z: 0, 1, -2) 1 2\nMEASURE_PAULI(omega XZ^-1) 1\nM 0 2\n"
    "IF rec[0] - rec[2] = 1: R 1\nIF (rec[0] + 2*rec[1]) % 4 = 3: X 2\n",
    "chp": "café\n#\nd 5 qudits=2\nH 0\nC_INV 0 -1\nMUL 1 a=-2\nM_X 0\nRESET 1\n",
    "ditqasm": "// café\nDITQASM 2.0;\nqreg q [2][5,5];\ncreg c[2];\nh q[0];\ncsum q[0], q[1];\n"
    "rz (0, 1, -pi/4) q[1];\npm (0, 2, 4, 1, 3) q[0];\nmeasure q[1] -> c[0];\n",
}
SAVED = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in [
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp850",
            "mac-roman",
        ]
    },
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "word processor": lambda text: text.replace(" ", "\xa0").replace("-", "–").encode("cp1252"),
    "typographic minus": lambda text: text.replace("-", "−").encode(),
    "colour codes": lambda text: ("\x1b[1;32m" + text.replace("\n", "\x1b[0m\n")).encode(),
    "upper": lambda text: text.upper().encode(),
    "lower": lambda text: text.lower().encode(),
    "padded": lambda text: ("\n" + text.replace("\n", "  \n\n  ")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them(way, tmp_path):
    for text in FILES.values():
        (tmp_path / "wrong.docx").write_bytes(SAVED[way](text))
        assert load(tmp_path / "wrong.docx") == loads(text)
        with pytest.raises(FormatError, match="Unknown gate") as caught:
            loads(SAVED[way](text + "oops 0;\n"))
        lines = text.count("\n")
        assert caught.value.line == (2 * lines + 2 if way == "padded" else lines + 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('// Bell\nOPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];', "line 2: This is OpenQASM"),
        ("OPENQASM 3.0;\nqubit[2] q;", "line 1: This is OpenQASM"),
        ('include "stdgates.inc";\nqubit[2] q;', "line 1: This is OpenQASM"),
        ("qreg q[2];\nh q[0];", "line 1: This is OpenQASM"),
        ('{"cirq_type": "Circuit"}', "cirq.read_json"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "an image"),
        ("DIMENSION 3".encode("utf-16")[:-1], "UTF-16 text but is damaged"),
        ("", "empty"),
        ("# only\n#\n# comments", "empty"),
        ("#\n# no dimension\n#\nF 0\nUV 0", "DIMENSION 3"),
        ("bell.qudit", "Use load"),
    ],
)
def test_other_content_is_explained(content, message):
    with pytest.raises(FormatError, match=re.escape(message)):
        loads(content)


def test_paths_that_cannot_be_read(tmp_path):
    for path in (tmp_path / "missing.qudit", tmp_path, "a\0b"):
        with pytest.raises(FormatError, match="Cannot read the file"):
            load(path)
    with pytest.raises(FormatError, match="Use loads"):
        load(FILES["qudit"])
    with pytest.raises(QuditPBCError, match="takes a path"):
        load(0)
    with pytest.raises(QuditPBCError, match="use load"):
        loads(Path("bell.qudit"))


def test_an_error_keeps_its_place_between_processes():
    with pytest.raises(FormatError) as caught:
        loads("\nQUDITS 99999", "big.qudit")
    again = pickle.loads(pickle.dumps(caught.value))
    assert (str(again), again.line) == (str(caught.value), 2)


@pytest.mark.parametrize("name", FILES)
def test_mutated_text_gives_a_circuit_or_our_error(name):
    rng = random.Random(7)
    pieces = re.findall(r"\w+|\W", "".join(FILES.values()))
    pieces += ["**", "/*", "*/", '"', "=", "²", "٣", "1e308", "9" * 30, "nan", "\x1c", "N1", "ß"]
    read = 0
    for _ in range(1500):
        tokens = re.findall(r"\w+|\W", FILES[name])
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(tokens))
            tokens[at : at + rng.randint(0, 2)] = rng.choices(pieces, k=rng.randint(0, 2))
        text = "".join(tokens)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                warnings.simplefilter("error", RuntimeWarning)
                circuit = loads(text)
        except FormatError as error:
            assert 1 <= error.line <= text.count("\n") + 1, text
            assert "\n" not in str(error), text
        else:
            read += 1
            assert loads(circuit.to_text()) == circuit, text
    assert 50 < read < 1000


def test_reading_loads_no_heavy_package():
    program = (
        "import sys, qiskit_qudit_pbc as q; q.loads('DIMENSION 3\\nF 0').draw();"
        "print(sorted({'cirq', 'matplotlib', 'numba', 'qiskit', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
