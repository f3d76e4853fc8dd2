"""A matrix-product state on quimb, with an account of what has been truncated."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import QuditPBCError, as_integer, import_extra, shown
from .kernel import Amplitudes
from .vector.fusion import Fused


@dataclass(frozen=True)
class MPS:
    """The backend of matrix-product states, for `run` and `expectation`. It needs the extra [mps].

    The qudits form a chain, in the order of their numbers. The cost is linear in its length, and
    grows with the entanglement. It is approximate, and each result has a `truncation_error`.

    Args:
        max_bond: The most Schmidt values that are kept across a cut of the chain.
        cutoff: The smallest are dropped too, while their weights add up to less than this.

    Raises:
        QuditPBCError: `max_bond` is under 1, or `cutoff` is not from 0 to below 1.

    Examples:
        >>> from qiskit_qudit_pbc import MPS, Observable, QuditCircuit, expectation
        >>> circuit = QuditCircuit(50)
        >>> circuit.ry(0, 1.0, levels=(0, 2))
        >>> for qudit in range(49):
        ...     circuit.sum(qudit, qudit + 1)
        >>> found = expectation(circuit, Observable.spin("z", 49), MPS(max_bond=8))
        >>> round(found.value, 4), found.truncation_error < 1e-9
        (0.5403, True)
    """

    max_bond: int = 64
    cutoff: float = 1e-10

    def __post_init__(self) -> None:
        if as_integer(self.max_bond, "max_bond") < 1:
            raise QuditPBCError(
                f"The bond dimension max_bond must be at least 1, not {shown(self.max_bond)}. "
                "Try the default of 64."
            )
        if not (isinstance(self.cutoff, int | float | np.floating) and 0 <= self.cutoff < 1):
            raise QuditPBCError(
                f"cutoff must be a number from 0 to below 1, not {shown(self.cutoff)}."
            )

    @property
    def reason(self) -> str:
        """What a result says of how it was found."""
        return f"a matrix-product state with bonds of at most {self.max_bond} was asked for"


class ChainState:
    """The state of some qudits, all in |0⟩ at first.

    Truncation is never made up for, so the state's squared norm falls by the weight that is lost.
    """

    def __init__(self, qudits: Sequence[int], dims: Sequence[int], options: MPS) -> None:
        quimb = import_extra("quimb.tensor", "mps", "A matrix-product state")
        self.sites = {qudit: site for site, qudit in enumerate(qudits)}
        sizes = [dims[qudit] for qudit in qudits] + [1] * (2 - len(qudits))  # quimb needs two
        self._mps = quimb.MPS_product_state([np.eye(size, dtype=complex)[0] for size in sizes])
        self._centre: dict[str, Any] = {"cur_orthog": (0, 0)}
        self._limits = {"max_bond": int(options.max_bond), "cutoff": float(options.cutoff)}
        self._kept = 1.0  # the weight that was left when the state was last normalised

    def copy(self) -> ChainState:
        other = copy.copy(self)
        other._mps, other._centre = self._mps.copy(), dict(self._centre)
        return other

    def truncation_error(self) -> float:
        """One less the product of the weights that were kept. It estimates the infidelity."""
        self._normalise()
        return max(1 - self._kept, 0.0)

    def apply(self, block: Fused) -> None:
        """Apply a unitary block."""
        sites, count = [self.sites[qudit] for qudit in block.qudits], len(block.controls)
        if not count:
            self._multiply(block.matrix(), sites, self._limits)
            return
        change = self.copy()  # a controlled U is 1 + (U − 1) where the controls hold
        change._multiply(block.matrix() - np.eye(block.rows), sites[count:], {"cutoff": 0.0})
        for site, size, level in zip(sites, block.shape, block.controls, strict=False):
            change._multiply(np.diag(np.eye(size, dtype=complex)[level]), [site], {})
        self._mps.add_MPS_(change._mps)
        self._mps.compress(form="right", cutoff_mode="rsum2", **self._limits)
        self._centre["cur_orthog"] = (0, 0)

    def density(self, qudits: Sequence[int]) -> Amplitudes:
        """The normalised density matrix of a few qudits."""
        self._normalise()
        ket, inds = self._window(qudits), self._inds(qudits)
        bra = ket.conj(mangle_inner=True).reindex_({ind: f"{ind}*" for ind in inds})
        both = [*inds, *(f"{ind}*" for ind in inds)]
        tensor = (ket | bra).contract(all, output_inds=both, optimize="greedy")
        return np.asarray(tensor.to_dense(inds, both[len(inds) :]))

    def collapse(self, qudits: Sequence[int], operator: Amplitudes) -> None:
        """Apply a Kraus operator, scaled so that it keeps the norm of the state of `density`."""
        sites = [self.sites[qudit] for qudit in qudits]
        self._mps.canonicalize_(sites[0], info=self._centre)
        self._multiply(operator, sites, self._limits)

    def mean(self, blocks: Sequence[Fused]) -> complex:
        """The mean of a product of blocks that share no qudit."""
        if not (qudits := [qudit for block in blocks for qudit in block.qudits]):
            return complex(np.prod([block.entries for block in blocks]))
        self._normalise()
        ket = self._window(qudits)
        bra = ket.conj(mangle_inner=True)
        for block in blocks:
            ket.gate_inds_(
                block.matrix(), self._inds(block.qudits), contract=len(block.qudits) == 1
            )
        return complex((ket | bra).contract(all, output_inds=(), optimize="greedy"))

    def tensors(self) -> Iterator[Amplitudes]:
        """Each qudit's tensor as left bond × level × right bond. Its rows are orthonormal."""
        mps = self._mps
        mps.canonicalize_(0, info=self._centre)
        for site in self.sites.values():
            left = [mps.bond(site - 1, site)] if site else []
            right = [mps.bond(site, site + 1)] if site + 1 < mps.L else []
            data = mps[site].transpose(*left, mps.site_ind(site), *right).data
            yield data.reshape(len(data) if left else 1, mps.phys_dim(site), -1)

    def _inds(self, qudits: Sequence[int]) -> list[str]:
        return [self._mps.site_ind(self.sites[qudit]) for qudit in qudits]

    def _window(self, qudits: Sequence[int]) -> Any:
        """A copy of the tensors from the first to the last of some qudits, with the centre."""
        sites = [self.sites[qudit] for qudit in qudits]
        self._mps.canonicalize_(sites, info=self._centre)
        tags = [self._mps.site_tag(site) for site in range(min(sites), max(sites) + 1)]
        return self._mps.select_any(tags, virtual=False)

    def _normalise(self) -> None:
        site = self._centre["cur_orthog"][0]
        self._mps.canonicalize_(site, info=self._centre)
        centre = self._mps[site]
        norm = float(np.linalg.norm(centre.data))
        centre.modify(data=centre.data / norm)
        self._kept *= norm**2

    def _multiply(self, matrix: Amplitudes, sites: list[int], limits: dict[str, Any]) -> None:
        mps = self._mps
        if len(sites) == 1:
            mps[sites[0]].gate_(matrix, mps.site_ind(sites[0]))
        elif len(sites) == 2:
            mps.gate_with_auto_swap_(matrix, sites, info=self._centre, **limits)
        else:
            mps.gate_nonlocal_(matrix, sites, info=self._centre, **limits)
