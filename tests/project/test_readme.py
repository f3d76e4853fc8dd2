"""The README's figures are the product's and the benchmarks'."""

import re

import pytest

from circuits import ROOT
from qiskit_qudit_pbc import encode, load

ROWS = re.findall(
    r"^\| \[.*\]\((.*)\) \| (\d+) \| (\d+) \| ([\d,]+) \| ([\d,]+) \|$",
    (ROOT / "README.md").read_text(encoding="utf-8"),
    flags=re.MULTILINE,
)


@pytest.mark.parametrize("row", range(5))
def test_gate_counts(row):
    path, compact, direct, plain, qudits = ROWS[row]
    circuit = load(ROOT / path)
    assert encode(circuit, "compact").count_ops()["cx"] == int(compact)
    assert encode(circuit, "direct").count_ops()["cx"] == int(direct)
    benchmarks = (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8")
    assert re.search(rf"/ {plain} /.* {qudits} ", benchmarks)
