"""Values with labels bind by name, whatever their order."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from qiskit.circuit import Parameter, ParameterVector

from qiskit_qudit_pbc import QuditCircuit, QuditPBCError
from qiskit_qudit_pbc.circuit.sweeps import circuit_list

TABLE = pd.DataFrame({"gamma": [3.0, 4.0], "beta": [0.1, 0.2]}, index=[7, 5])
RECORDS = TABLE.to_records(index=False)


def rotations(*angles):
    circuit = QuditCircuit(1)
    for angle in angles:
        circuit.ry(0, angle)
    return circuit


CIRCUIT = rotations(Parameter("gamma"), Parameter("beta"))


def bound(circuit, values):
    found = circuit_list(circuit, values)
    return [[op.params[0] for op in found.circuits[k]] for k in range(len(found))], found.many


@pytest.mark.parametrize(
    "row",
    [
        TABLE.iloc[0],
        RECORDS[0],
        np.asarray(RECORDS).view(RECORDS.dtype.descr)[0],
        namedtuple("Row", "gamma beta")(3.0, 0.1),
        pd.Series([0.1, 3.0]),
        pd.Series([3.0, 0.1], index=CIRCUIT.parameters[::-1]),
    ],
)
def test_a_row_is_one_binding(row):
    assert CIRCUIT.assign_parameters(row) == rotations(3.0, 0.1)
    assert bound(CIRCUIT, row) == ([[3.0, 0.1]], False)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        RECORDS,
        [row for _, row in TABLE.iterrows()],
        list(TABLE.itertuples(index=False)),
        pd.DataFrame([[0.1, 3.0], [0.2, 4.0]]),
    ],
)
def test_a_table_is_a_sweep(table):
    assert bound(CIRCUIT, table) == ([[3.0, 0.1], [4.0, 0.2]], True)


def test_assigning_a_table_needs_one_row():
    assert CIRCUIT.assign_parameters(TABLE[:1]) == rotations(3.0, 0.1)
    for table in (TABLE, RECORDS):
        with pytest.raises(QuditPBCError, match="not a table of 2 rows"):
            CIRCUIT.assign_parameters(table)


def test_a_column_sweeps_the_one_parameter():
    circuit = rotations(Parameter("gamma"))
    assert bound(circuit, TABLE["gamma"]) == ([[3.0], [4.0]], True)
    assert bound(circuit, pd.Series([3.0, 4.0], index=[9, 4])) == ([[3.0], [4.0]], True)
    assert bound(circuit, pd.Series({"gamma": 3.0})) == ([[3.0]], False)


def test_the_values_of_a_vector_may_have_labels_too():
    vector = ParameterVector("v", 2)
    values = {vector: pd.Series({"v[1]": 2.0, "v[0]": 1.0})}
    assert rotations(*vector).assign_parameters(values) == rotations(1.0, 2.0)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (pd.Series({"gamma": 1, "betta": 2}), "no parameter 'betta'"),
        (pd.Series([1, 2], index=[1, 0]), "no parameter 1"),
        (pd.Series([1, 2, 3], index=["gamma", "beta", "beta"]), "two values"),
        (TABLE.assign(energy=0), "no parameter 'energy'"),
        (TABLE[["gamma", "beta", "beta"]], "two columns labelled beta"),
        (namedtuple("Row", "a b")(1, 2), "no parameter 'a'"),
    ],
)
def test_a_wrong_label_is_an_error(values, message):
    with pytest.raises(QuditPBCError, match=message):
        circuit_list(CIRCUIT, values)
