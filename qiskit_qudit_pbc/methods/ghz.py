"""The two preparations of the GHZ state Σ_k |k, …, k⟩ / √p."""

from __future__ import annotations

from collections.abc import Sequence

from ..circuit import QuditCircuit
from ..errors import QuditPBCError, shown
from ..limits import as_dimension
from .adaptive import AdaptiveBuilder

PREPARATIONS = ("auto", "tree", "constant")

_CONSTANT_SUM_DEPTH = 5  # three layers of SUM and one of SUM²


def check_preparation(preparation: str) -> None:
    """Refuse an unknown name."""
    if preparation not in PREPARATIONS:
        raise QuditPBCError(
            f"The GHZ preparation {shown(preparation)} is unknown. "
            f"Use one of {', '.join(PREPARATIONS)}."
        )


def ghz_state(size: int, p: int = 3, preparation: str = "constant") -> QuditCircuit:
    """A circuit that prepares the GHZ state Σ_k |k, …, k⟩ / √p.

    Args:
        size: The number of qudits.
        p: Their dimension, which need not be prime.
        preparation: "constant" is the paper's Appendix C, of constant depth, whose mid-circuit
            measurements are the circuit's first records. "tree" doubles the state with each layer
            of SUM gates. "auto" is the shallower.

    Returns:
        The circuit, with no final measurement.

    Raises:
        QuditPBCError: The preparation is unknown, or the size or p is not valid.

    Examples:
        >>> from qiskit_qudit_pbc import ghz_state, probabilities
        >>> circuit = ghz_state(3, preparation="tree")
        >>> circuit.measure_all()
        >>> list(probabilities(circuit))
        [(0, 0, 0), (1, 1, 1), (2, 2, 2)]
    """
    check_preparation(preparation)
    circuit = QuditCircuit(size, as_dimension(p))
    builder = AdaptiveBuilder(circuit.p)
    prepare_ghz(builder, range(circuit.num_qudits), preparation)
    for operation in builder.operations:
        circuit.append(operation)
    return circuit


def prepare_ghz(builder: AdaptiveBuilder, wires: Sequence[int], preparation: str) -> None:
    """Take `wires` from |0…0⟩ to the GHZ state."""
    shallow = len(wires) <= 2**_CONSTANT_SUM_DEPTH
    if len(wires) > 1 and (preparation == "constant" or (preparation == "auto" and not shallow)):
        _constant_depth(builder, wires)
        return
    builder.gate("f", wires[0])
    for index in range(1, len(wires)):
        builder.gate("sum", wires[index - (1 << (index.bit_length() - 1))], wires[index])


def _constant_depth(builder: AdaptiveBuilder, wires: Sequence[int]) -> None:
    """Appendix C. An odd last wire joins in the final layer, where its neighbour is idle."""
    firsts, seconds = wires[0::2], wires[1::2]
    pairs = len(seconds)
    for k in range(pairs):
        builder.gate("f", firsts[k])
        builder.gate("sum", firsts[k], seconds[k])
    for k in range(1, pairs):
        builder.gate("sum", seconds[k - 1], firsts[k])
    readings = [builder.measure(firsts[k]) for k in range(1, pairs)]  # x_k + x_(k−1)
    for k in range(1, pairs):
        for j in range(k):
            builder.gate("x_if", seconds[k], power=(-1) ** (k - j), record=readings[j])
    for k in range(1, pairs, 2):  # these hold −x_0
        builder.gate("sum", seconds[k - 1], seconds[k], power=2)
    for k in range(1, pairs):
        builder.gate("reset", firsts[k])
    for k in range(1, len(firsts)):
        builder.gate("sum", seconds[k - 1], firsts[k])
