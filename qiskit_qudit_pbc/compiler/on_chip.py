"""Qutrit circuits that fit a chip as they are, with every two-qubit gate on a coupler."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

from ..circuit import Operation
from ..methods import AdaptiveCircuit
from ..synthesis.pairs import longest_pair_circuit
from .candidate import Candidate
from .lowering import lower_onto
from .routing import SiteCircuit, SiteMap, best_route, route_like
from .schedule import in_layers, is_pair, routable_operations
from .sites import Chip, Link, Site, chain_of_sites, patch_of_sites, ring_of_sites
from .wires import Wires


@dataclass(frozen=True, eq=False)
class ChipPlan:
    """Sites and a route over them. It serves every circuit that differs only in its angles."""

    sites: list[Site]
    links: dict[tuple[int, ...], Link]
    site_map: SiteMap
    route: SiteCircuit

    @property
    def added_gates(self) -> int:
        """About how many more two-qubit gates it takes than with all pairs coupled."""
        pairs = sum(len(op.qudits) == 2 and bool(op.params) for op in self.route.operations)
        return self.route.gates - pairs * longest_pair_circuit("all", False, False)

    @property
    def layout(self) -> list[int]:
        """The chip's qubit for each qubit of the encoded circuit."""
        return [qubit for site in self.sites for qubit in site]

    def error(self, chip: Chip) -> float:
        """About the sum of the errors of its gates and readings."""
        uses = Counter(op.qudits for op in self.route.operations if is_pair(op))
        total = sum(chip.site_error(site, 0) for site in self.sites)
        for (s, t), count in uses.items():
            first, second = self.sites[s], self.sites[t]
            total += chip.link_error(first, second, count)
            total += 2 * count * (chip.couplers[first] + chip.couplers[second])
        return total

    def lower(self, adaptive: AdaptiveCircuit, rzz: bool) -> Candidate:
        found = routable_operations(adaptive)
        assert found is not None
        wires = Wires(3, len(self.sites), adaptive.method != "direct", rzz, self.links)
        operations = route_like(self.route, *found, self.site_map).operations
        return lower_onto(wires, in_layers(operations), adaptive)


def plans_on_chip(adaptive: AdaptiveCircuit, chip: Chip) -> list[ChipPlan]:
    """The circuit on a chain, a ring or a patch of sites, with the least error first.

    There is none for p > 3, or for a circuit with a gate on three qutrits.
    """
    count = adaptive.num_qudits
    found = routable_operations(adaptive) if set(adaptive.dims) == {3} and count > 1 else None
    if found is None:
        return []
    body, final = found
    pairs = [frozenset(op.qudits) for op in body if is_pair(op)]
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
    return sorted(plans, key=lambda plan: plan.error(chip))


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
