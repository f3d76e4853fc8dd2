"""Carry a circuit's detectors and logical values past the compiler, which ignores them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ..backends.layout import Fitted
from ..circuit import QuditCircuit
from ..compiler.decoder import Decoder
from ..results import Result
from ..results.parities import Parities


@dataclass(frozen=True, eq=False)
class _DecoderWithParities(Decoder):
    parities: Parities

    def result(self, *arguments: Any, **options: Any) -> Result:
        return replace(super().result(*arguments, **options), _parities=self.parities)


def with_detectors(fitted: Fitted, circuit: QuditCircuit) -> Fitted:
    """`fitted`, with a decoder whose results have the detectors and logical values of `circuit`."""
    plain = fitted.encoded.decoder
    decoder = _DecoderWithParities(plain.method, plain.records, Parities.of(circuit))
    return replace(fitted, encoded=replace(fitted.encoded, decoder=decoder))
