"""No stage guesses at an operation that it does not know, and no cache outlives its constants."""

import subprocess
import sys

import numpy as np
import pytest

from qiskit_qudit_pbc import Operation, QuditCircuit, QuditPBCError
from qiskit_qudit_pbc.algebra.clifford import conjugate
from qiskit_qudit_pbc.algebra.tableau import Tableau
from qiskit_qudit_pbc.circuit.action import apply_operation
from qiskit_qudit_pbc.circuit.gates import gate_matrix, gate_phases, invert
from qiskit_qudit_pbc.circuit.storage import packed
from qiskit_qudit_pbc.pbc.walk import walk_program

UNKNOWN = Operation("hadamard", (0, 1))


@pytest.mark.parametrize(
    "stage",
    [
        lambda: gate_matrix(UNKNOWN, 3),
        lambda: gate_phases(UNKNOWN, 3),
        lambda: invert(UNKNOWN, 3),
        lambda: apply_operation(np.ones((3, 3)), UNKNOWN, 3),
        lambda: Tableau(2, 3).apply("hadamard", (0, 1), 1),
        lambda: conjugate(Tableau(2, 3).rows, 2, 3, "hadamard", (0, 1), 1),
    ],
)
def test_an_unknown_gate_is_an_error(stage):
    with pytest.raises(QuditPBCError, match="no rule for the operation 'hadamard'"):
        stage()


def test_the_walk_refuses_a_gate_that_was_not_decomposed():
    circuit = QuditCircuit(1)
    circuit.rx(0, 1.0)
    with pytest.raises(QuditPBCError, match="no rule for the operation 'rx'"):
        walk_program(packed(circuit))


@pytest.mark.slow
def test_a_compiled_kernel_follows_a_constant_from_another_folder(tmp_path):
    (tmp_path / "table").mkdir()
    (tmp_path / "kernel.py").write_text(
        "from qiskit_qudit_pbc.jit import compile_kernel\n"
        "from table.codes import CODE\n"
        "def code():\n"
        "    return CODE\n"
        "print(compile_kernel(code)())\n"
    )
    for value in ("1", "22"):
        (tmp_path / "table/codes.py").write_text(f"CODE = {value}\n")
        printed = subprocess.check_output([sys.executable, "kernel.py"], cwd=tmp_path, text=True)
        assert printed.strip() == value
