"""Qutrit circuits that fit a chip as they are, with every two-qubit gate on a coupler."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

from ..circuit import Operation
from ..methods import AdaptiveCircuit
from .lowering import Encoded, lower_onto
from .routing import SiteCircuit, SiteMap, best_route, route_like
from .schedule import routable_operations
from .sites import Chip, Link, Site, chain_of_sites, patch_of_sites, ring_of_sites
from .wires import Wires

_CLOSE = 1.2  # routes within this factor of the best are kept, as their qubits' errors differ


@dataclass(frozen=True, eq=False)
class ChipPlan:
    """Sites and a route over them. It serves every circuit that differs only in its angles."""

    sites: list[Site]
    links: dict[tuple[int, ...], Link]
    site_map: SiteMap
    route: SiteCircuit

    @property
    def layout(self) -> list[int]:
        """The chip's qubit for each qubit of the encoded circuit."""
        return [qubit for site in self.sites for qubit in site]

    def lower(self, adaptive: AdaptiveCircuit, rzz: bool) -> Encoded:
        found = routable_operations(adaptive)
        assert found is not None
        wires = Wires(3, len(self.sites), adaptive.method != "direct", rzz, self.links)
        return lower_onto(wires, route_like(self.route, *found, self.site_map).operations, adaptive)


def plans_on_chip(adaptive: AdaptiveCircuit, chip: Chip) -> list[ChipPlan]:
    """The circuit on a chain, a ring or a patch of sites, with the fewest gates first.

    There is none for p > 3, or for a circuit with a gate on three qutrits.
    """
    count = adaptive.num_qudits
    found = routable_operations(adaptive) if adaptive.p == 3 and count > 1 else None
    if found is None:
        return []
    body, final = found
    pairs = [frozenset(op.qudits) for op in body if op.name == "diagonal" and len(op.qudits) == 2]
    uses = 2.0 ** (2 * len(pairs) // count).bit_length()  # rounded, so that searches are shared
    partners = Counter(qudit for pair in set(pairs) for qudit in pair)
    chain = chain_of_sites(chip, count, uses)
    shapes = [lambda: chain_of_sites(chip, count, uses, True)] * chip.has_squares + [lambda: chain]
    if count > 3 and list(partners.values()) == [2] * count:
        shapes.append(lambda: ring_of_sites(chip, count, uses))
    if count > 2:
        shapes.append(lambda: patch_of_sites(chip, count, uses, chain or list(chip.couplers)))
    plans = []
    for shape in shapes:
        if (sites := shape()) is not None:
            site_map = SiteMap(count, links := chip.links(sites))
            plans.append(ChipPlan(sites, links, site_map, best_route(body, final, site_map)))
            if not plans[-1].route.swaps and len(plans) > chip.has_squares:
                break
    plans.sort(key=lambda plan: plan.route.gates)
    return [plan for plan in plans if plan.route.gates <= _CLOSE * plans[0].route.gates]


def in_routing_order(adaptive: AdaptiveCircuit) -> AdaptiveCircuit:
    """The circuit with its commuting gates in an order that needs few swaps, for any p.

    Qiskit's routing keeps the order that it is given. This one is from a route on a row of qudits.
    """
    count = adaptive.num_qudits
    if count < 3 or (found := routable_operations(adaptive)) is None:
        return adaptive
    row = [pair for s in range(count - 1) for pair in ((s, s + 1), (s + 1, s))]
    route = best_route(*found, SiteMap(count, dict.fromkeys(row, Link("line", ()))))
    occupants, operations = sorted(range(count), key=route.start.__getitem__), []
    for operation in route.operations:
        qudits = tuple(occupants[site] for site in operation.qudits)
        if operation.name != "link":
            operations.append(operation._replace(qudits=qudits))
            continue
        if operation.params:
            operations.append(Operation("diagonal", qudits, 1, operation.params))
        if operation.power:
            occupants[operation.qudits[1]], occupants[operation.qudits[0]] = qudits
    return replace(adaptive, magic={}, operations=operations)
