"""The README's figures are the product's."""

import re

import pytest

from circuits import ROOT
from qiskit_qudit_pbc import encode, load, magic_count

ROWS = re.findall(
    r"^\| \[.*\]\((.*\.qudit)\) \| (\d+) \+ (\d+) \| (\d+) \| (\d+) \| (\d+) \|",
    (ROOT / "README.md").read_text(encoding="utf-8").replace(",", ""),
    flags=re.MULTILINE,
)


@pytest.mark.parametrize(
    "row", [0, 1, 2, *(pytest.param(k, marks=pytest.mark.slow) for k in (3, 4))]
)
def test_gate_counts(row):
    path, *figures = ROWS[row]
    circuit = load(ROOT / path)
    count = magic_count(circuit)
    gates = [
        encode(circuit, method).count_ops()["cx"] for method in ("ancilla", "compact", "direct")
    ]
    assert [count.uv, count.other, *gates] == list(map(int, figures))
