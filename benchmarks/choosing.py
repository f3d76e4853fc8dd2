"""What `auto` takes over unlike families of circuits, beside the named methods, and long chains."""

from __future__ import annotations

import gc
import time
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from qiskit_ibm_runtime.fake_provider import FakeFez, FakeMiami

from families import FAMILIES, Family
from qiskit_qudit_pbc import LimitError, QuditCircuit, Resources, resources
from report import publish, times
from workloads import ROOT

PAGE = ROOT / "docs" / "methods.md"
CHAIN_SITES = (10, 25, 40, 55)


def named(circuit: QuditCircuit, backend: Any, most_gates: int) -> list[Resources]:
    """Each method on the backend, unless it is past `most_gates` even with all pairs coupled."""
    found = []
    for method in ("compact", "direct", "ancilla"):
        try:
            if resources(circuit, method).two_qubit_gates <= most_gates:
                found.append(resources(circuit, method, backend))
        except LimitError:
            continue
    return found


def largest_step(values: Sequence[float]) -> str:
    return times(max(later / earlier for earlier, later in pairwise(values)))


def family_row(name: str, family: Family, backend: Any) -> list[str]:
    circuits, chosen, seconds, shares = [family.measured(n) for n in family.sizes], [], [], []
    for circuit in circuits:
        gc.collect()
        start = time.process_time()
        chosen.append(own := resources(circuit, "auto", backend))
        seconds.append(time.process_time() - start)
        others = named(circuit, backend, 2 * own.two_qubit_gates)
        best = max(other.estimated_success or 0 for other in others)
        shares.append((own.estimated_success or 0) / best)
    operations = [len(circuit) for circuit in circuits]
    gates = [own.two_qubit_gates for own in chosen]
    return [
        name,
        f"{', '.join(map(str, family.sizes))} {family.unit}",
        ", ".join(dict.fromkeys(own.method for own in chosen)),
        " / ".join(f"{count:,}" for count in gates),
        f"{min(shares):.2f}",
        " / ".join([largest_step(operations), largest_step(gates), largest_step(seconds)]),
    ]


def main() -> None:
    fez, chain = FakeFez(), FAMILIES["Clock chain"]
    resources(chain.measured(2), "auto", fez)
    gc.freeze()  # or a collection of the backend's many objects lands in one circuit's time
    header = ["Family", "Sizes", "`auto` takes", "Two-qubit gates", "Success", "Largest step"]
    publish("choosing", header, [family_row(*item, fez) for item in FAMILIES.items()], PAGE)
    gc.unfreeze()
    rows = []
    for name, backend in (("FakeFez", fez), ("FakeMiami", FakeMiami())):
        counted = {n: resources(chain.measured(n), "auto", backend) for n in CHAIN_SITES}
        cells = [f"{c.depth} / {c.two_qubit_gates / (n - 1):.1f}" for n, c in counted.items()]
        rows.append([name, *cells])
    publish("chains", ["Chip", *(f"{n} sites" for n in CHAIN_SITES)], rows, PAGE)
