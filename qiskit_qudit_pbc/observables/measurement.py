"""`Measurement`: the settings that one call runs, and what can be worked out from their shots.

A job file stores it, so that another process knows which observables the job has measured.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.matrices import ComplexArray
from ..errors import DecodeError, QuditPBCError
from ..stored import SHAPE_ERRORS
from .dimensions import misfit
from .grouping import Product, Setting, read_in, settings_of, simple_products
from .observable import Observable
from .terms import ObservableTerm, TermFactor, named_qudits

_TYPING_ERROR = 1e-5  # by which a conserved value may miss an eigenvalue, relative to its terms


class Conserved(NamedTuple):
    """A conserved quantity as a setting reads it: the sum of `products` must be `value`."""

    products: list[Product]
    value: float

    def holds(self, levels: Mapping[int, NDArray[Any]]) -> NDArray[np.bool_]:
        """For the levels that each qudit has in some shots."""
        total = sum(product.values(levels) for product in self.products)
        allowed = _TYPING_ERROR * max(product.span for product in self.products)
        return np.asarray(np.abs(total - self.value) <= allowed)


@dataclass(frozen=True, eq=False)
class Measurement:
    """Settings, and for each the conserved quantities that it reads, by their place in the list."""

    settings: list[Setting]
    conserved: list[dict[int, Conserved]]

    @staticmethod
    def of(
        observables: Sequence[Observable],
        dims: Sequence[int],
        conserved: Sequence[tuple[Observable, float]] = (),
    ) -> Measurement:
        """Few settings that read all the observables.

        Raises:
            QuditPBCError: None of them can read one of the conserved quantities.
        """
        largest: dict[tuple[TermFactor, ...], ObservableTerm] = {}
        for observable in observables:
            for term in simple_products(observable._terms, dims)[1]:
                known = largest.get(term.factors, term)
                largest[term.factors] = max(known, term, key=lambda own: abs(own.coefficient))
        settings = settings_of(largest.values(), dims)
        found: list[dict[int, Conserved]] = [{} for _ in settings]
        for number, (quantity, value) in enumerate(conserved):
            constant, terms = simple_products(quantity._terms, dims)
            for extra in settings_of(terms, dims)[:1]:
                for place, setting in enumerate(settings):
                    wider = _widened(setting, extra)
                    products = [own for term in terms if (own := read_in(term, wider.bases))]
                    if len(products) == len(terms):
                        settings[place] = wider
                        found[place][number] = Conserved(products, value - constant)
            if settings and not any(number in own for own in found):
                raise QuditPBCError(
                    f"No setting of the observable can read conserved quantity {number}: one must "
                    "commute with all of its terms, factor by factor. Nothing was submitted. "
                    "Leave it out of `conserved`."
                )
        return Measurement(settings, found)

    @property
    def dims(self) -> dict[int, int]:
        """Of the qudits that are read."""
        return {q: len(basis) for own in self.settings for q, basis in own.bases.items()}

    def split(self, observable: Observable) -> tuple[float, list[Setting]]:
        """An observable's constant part, and the settings with its products in place of theirs.

        Raises:
            QuditPBCError: No setting reads one of its terms.
        """
        # A qudit that was not read may still have the identity.
        dims = dict.fromkeys(observable.qudits, 0) | observable._dims | self.dims
        if problem := misfit(observable._sizes, dims):
            raise QuditPBCError(f"These results are not the observable's. {problem}")
        constant, terms = simple_products(observable._terms, dims)
        shares: list[list[Product]] = [[] for _ in self.settings]
        for term in terms:
            for setting, share in zip(self.settings, shares, strict=True):
                if product := read_in(term, setting.bases):
                    share.append(product)
                    break
            else:
                raise QuditPBCError(
                    f"The job did not measure the observable's term on {named_qudits(term.qudits)}"
                    ": none of its settings is in that term's eigenbasis. Give the observable that "
                    "was measured, or one whose terms commute with its terms, factor by factor."
                )
        pairs = zip(self.settings, shares, strict=True)
        return constant, [replace(setting, products=share) for setting, share in pairs]

    def to_json(self) -> dict[str, Any]:
        """Each different array is stored once, and named by its place."""
        arrays: dict[tuple[Any, ...], tuple[int, ComplexArray]] = {}

        def place(array: ComplexArray) -> int:
            return arrays.setdefault((array.shape, array.tobytes()), (len(arrays), array))[0]

        def product(own: Product) -> list[Any]:
            tables = [[list(qudits), place(table)] for qudits, table in own.tables]
            return [own.coefficient.real, own.coefficient.imag, tables]

        settings = [
            {
                "bases": [[qudit, place(basis)] for qudit, basis in setting.bases.items()],
                "conserved": [[c.value, list(map(product, c.products))] for c in own.values()],
            }
            for setting, own in zip(self.settings, self.conserved, strict=True)
        ]
        listed = [[array.real.tolist(), array.imag.tolist()] for _, array in arrays.values()]
        return {"settings": settings, "arrays": listed}

    @staticmethod
    def from_json(stored: Any) -> Measurement:
        """Without the gates and the products, which only submitting needs."""
        try:
            arrays = [np.array(real) + 1j * np.array(other) for real, other in stored["arrays"]]

            def product(real: float, imaginary: float, tables: Any) -> Product:
                own = tuple((tuple(qudits), arrays[place]) for qudits, place in tables)
                return Product(complex(real, imaginary), own)

            settings, conserved = [], []
            for entry in stored["settings"]:
                settings.append(Setting({}, [], {q: arrays[place] for q, place in entry["bases"]}))
                quantities = [
                    Conserved([product(*own) for own in products], float(value))
                    for value, products in entry["conserved"]
                ]
                conserved.append(dict(enumerate(quantities)))
        except SHAPE_ERRORS as error:
            raise DecodeError(
                f"The job's list of its settings is damaged ({error!r}). Restore the job file."
            ) from error
        return Measurement(settings, conserved)


def _widened(setting: Setting, extra: Setting) -> Setting:
    """The setting, reading also the other qudits of `extra` as that does."""
    gates, bases = {**extra.gates, **setting.gates}, {**extra.bases, **setting.bases}
    order = sorted(bases)
    return Setting({q: gates[q] for q in order}, setting.products, {q: bases[q] for q in order})
