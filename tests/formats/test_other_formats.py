"""Files and gates of other tools are called what they are."""

import gzip
import io
import pickle
import re
import zipfile

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from qiskit_qudit_pbc import FormatError, loads


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("bell.qudit", "DIMENSION 3")


BELL = QuantumCircuit(2)
BELL.h(0)
BELL.cx(0, 1)
STIM = "R 0 1\nH 0\nCX 0 1\nREPEAT 3 {\n  MR 1\n  DETECTOR(1, 0) rec[-1]\n}\n"
FILES = [
    ("a Stim circuit", STIM),
    ("a Stim circuit", "# Bell\n#\n" + STIM),
    ("a Stim circuit", "QUBIT_COORDS(0, 0) 0\nX_ERROR(0.1) 0\nMX 0"),
    ("OpenQASM", qasm2.dumps(BELL)),
    ("OpenQASM", qasm3.dumps(BELL)),
    ("QPY", written(lambda stream: qpy.dump(BELL, stream))),
    ("JSON", '{\n "cirq_type": "Circuit"}'),
    ("JSON", '[{"gate": "x"}]'),
    ("JSON", "[[1, 0], [0, 1]]".encode("utf-16")),
    ("a Jupyter notebook", '{\n "cells": []}'),
    ("a ZIP archive", written(zipped)),
    ("compressed data", gzip.compress(b"DIMENSION 3")),
    ("a NumPy array", written(lambda stream: np.save(stream, np.eye(3)))),
    ("a Python pickle", pickle.dumps([1])),
    ("PDF", b"%PDF-1.7\n"),
    ("rich text", "{\\rtf1\\ansi DIMENSION 3\\par}"),
    ("HTML", "<!DOCTYPE html>\n<html>"),
    ("a program's source code", '#\n"""Bell."""\nimport cirq\n'),
    ("Quil", "DECLARE ro BIT[2]\nH 0\nCNOT 0 1\nMEASURE 0 ro[0]"),
    ("cQASM", "version 1.0\nqubits 2\nh q[0]"),
    ("Q#", "namespace Bell {\n}"),
    ("QIR", "; ModuleID = 'bell'\n%Qubit = type opaque"),
    ("a CSV table", "record_0,record_1\n0,2\n"),
    ("binary data", bytes(range(256))),
]


@pytest.mark.parametrize(("name", "content"), FILES, ids=[name for name, _ in FILES])
def test_a_file_in_another_format(name, content):
    with pytest.raises(FormatError, match=f"[Tt]his is {re.escape(name)}"):
        loads(content)


def test_our_files_may_speak_of_other_formats():
    expected = loads("DIMENSION 3\nF 0")
    assert loads("import sdim made this\nversion 1.4\n#\nd 3\nH 0") == expected
    assert loads("/*\nOPENQASM 2.0;\n*/\nqreg q[1][3];\nh q[0];") == expected
    with pytest.raises(FormatError, match="The dimension is not given"):
        loads("X 0\nM 0")


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("DIMENSION 3", "MX MY MR MRX MPP MZZ CY XCX SQRT_X ISWAP CCX CSWAP CRZ RXX SX Y X_ERROR"),
        ("#\nd 3", "MY MRX RX CY ISWAP CCZ SQRT_X DEPOLARIZE1"),
        ("qreg q[1][3];", "rx ry cz swap sdg ccx"),
    ],
)
def test_another_tools_gate_is_not_taken_for_a_misspelling(header, words):
    for word in words.split():
        with pytest.raises(FormatError, match="Unknown gate") as caught:
            loads(f"{header}\n{word} 0;")
        assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize("word", ["MX", "MR"])
def test_the_lines_offered_for_a_gate_are_what_it_does(word):
    with pytest.raises(FormatError) as caught:
        loads(f"DIMENSION 3\n{word} 0")
    lines = re.split(", | and ", re.search("write (.*), one gate", str(caught.value))[1])
    assert loads("\n".join(["DIMENSION 3", *lines])) == loads(f"#\nd 3\n{word} 0")
