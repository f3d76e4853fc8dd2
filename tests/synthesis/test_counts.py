"""The table of CX counts in docs/encoding.md."""

import re
from pathlib import Path

import pytest
from scipy.stats import unitary_group

import dense
from qiskit_qudit_pbc.encoding import gates
from qiskit_qudit_pbc.synthesis import local_circuit

PAGE = Path(__file__).parents[2] / "docs" / "encoding.md"


def row(p):
    kinds = ("XGate", "ZGate", "SGate", "UvGate", "FGate", "CZGate", "SumGate", "CCZGate")
    counts = [getattr(gates, kind)(p).definition.count_ops().get("cx", 0) for kind in kinds]
    f, uv = dense.matrix("f", p), dense.matrix("uv", p, 1, (1, p - 1, 0))
    bases = [f @ dense.matrix("s", p, k) for k in (range(p) if p <= 7 else (0, 1))]
    for measured in (False, True):
        found = [local_circuit(basis, False, "relabel", measured)[0] for basis in bases]
        counts.append(max(template.cx_count for template in found))
    counts += [local_circuit(state, fresh=True)[0].cx_count for state in (f, uv @ f)]
    counts.append(local_circuit(unitary_group.rvs(p, random_state=0))[0].cx_count)
    return "| " + " | ".join(map(str, [p, *counts])) + " |"


@pytest.mark.parametrize("p", [3, 5, 7, 11, 13, 17, 19, 23, 29, 31])
def test_the_documented_counts_are_the_real_ones(p):
    assert re.findall(rf"^\| {p} \|.*", PAGE.read_text(encoding="utf-8"), re.MULTILINE) == [row(p)]
