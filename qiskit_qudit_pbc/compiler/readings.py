"""From what a sampler or a backend returns to the numbers in an encoded circuit's registers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QiskitError, QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult

from ..errors import DecodeError, shown
from ..limits import check_seed, check_shots
from ..results import Result
from ..results.result import require_sample_memory
from ..synthesis.codes import qubits_of
from .decoder import METADATA_KEY, Decoder
from .qubit_program import PLACEHOLDER_REGISTER

Readings = NDArray[np.uint8]

_MISMATCH = "Pass the circuit that produced the data."


def decode(qc: QuantumCircuit, data: Any, seed: int | None = None) -> Result:
    """Turn the data of an encoded circuit, transpiled or not, into its qudit records.

    Each record is a sum mod p of the measured registers, fair coins and a constant. A shot in which
    some register reads past its qudit's levels has met an error, and is set aside.

    Args:
        qc: What `encode`, the pass manager or `load_compiled` gave.
        data: A sampler's pub result, `get_counts()`, `get_memory()`, or a whole result that holds
            one circuit.
        seed: Fixes the coins, and the order of shots that arrive as counts.

    Returns:
        The records of every shot.

    Raises:
        DecodeError: The decoder is missing or damaged, or the data is from another circuit.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, decode, encode
        >>> circuit = QuditCircuit(2, p=3)
        >>> circuit.x(0)
        >>> circuit.sum(0, 1, power=2)
        >>> circuit.measure_all()
        >>> from qiskit_aer import AerSimulator
        >>> qc = encode(circuit, "direct")
        >>> decode(qc, AerSimulator().run(qc, shots=10).result()).counts
        {(1, 2): 10}
    """
    if not isinstance(qc, QuantumCircuit):
        raise DecodeError(
            f"decode takes the encoded QuantumCircuit first, not {type(qc).__name__}. "
            "Pass what encode() or the pass manager gave."
        )
    decoder, rng = Decoder.from_metadata(qc.metadata), np.random.default_rng(check_seed(seed))
    layout = [(reg.name, [qc.find_bit(bit).index for bit in reg]) for reg in qc.cregs]
    return decoder.result(read(decoder, data, rng, layout), rng)


def read(
    decoder: Decoder,
    data: Any,
    rng: np.random.Generator,
    layout: Sequence[tuple[str, Sequence[int]]] | None = None,
    place: tuple[int, int] = (0, 1),
) -> Readings:
    """Shots × readings.

    `layout` lists each register's bits, if they are not as encoded. `place` is the circuit's index
    in a whole result, and how many circuits that should hold.
    """
    if hasattr(data, "get_counts") and not isinstance(data, BitArray):  # from backend.run
        data = _shots_or_counts(decoder, data, place)
    elif isinstance(data, PrimitiveResult):
        data = _pick(data, place)
    if isinstance(data, PubResult):  # not always a `SamplerPubResult`
        _check_origin(decoder, data.metadata.get("circuit_metadata"))
        data = data.data
    if isinstance(data, DataBin):
        return _from_bit_arrays(decoder, data)
    if layout is None:
        layout = list(zip(decoder.registers, qubits_of(decoder.reading_dims), strict=True))
        layout = layout or [(PLACEHOLDER_REGISTER, [0])]
    if isinstance(data, Mapping):
        data = dict(sorted(data.items(), key=str))  # so that the shots do not depend on its order
        keys, tallies = list(data), _tallies(data)
        require_sample_memory(sum(tallies), decoder.records.num_records, decoder.num_readings)
        shots = rng.permutation(np.repeat(np.arange(len(keys)), tallies))
    elif isinstance(data, list | tuple) and data and all(isinstance(key, str) for key in data):
        places = {key: place for place, key in enumerate(dict.fromkeys(data))}
        keys, shots = list(places), np.array([places[key] for key in data])
    else:
        raise DecodeError(
            f"Cannot decode {shown(data)}. Give a sampler's pub result, get_counts() or "
            "get_memory(), for one circuit."
        )
    return _from_keys(decoder, keys, layout)[shots]


def _shots_or_counts(decoder: Decoder, output: Any, place: tuple[int, int]) -> Any:
    """The memory of a backend's result if it is in a form that we know, or else its counts."""
    if hasattr(output, "results"):
        experiment = _pick(output.results, place)
        header, stored = getattr(experiment, "header", None), getattr(experiment, "data", None)
        _check_origin(decoder, header.get("metadata") if isinstance(header, Mapping) else None)
        memory, counts = getattr(stored, "memory", None), getattr(stored, "counts", None)
        if isinstance(memory, list) and memory and all(str(key)[:2] == "0x" for key in memory):
            return memory
        if isinstance(counts, Mapping) and all(str(key)[:2] == "0x" for key in counts):
            return counts  # as it is, since formatting every key is slow
    try:
        return output.get_counts(place[0]) if place[1] > 1 else output.get_counts()
    except QiskitError as error:
        raise DecodeError(f"The result holds no counts ({error}). Check the job.") from error


def _pick(results: Sequence[Any], place: tuple[int, int]) -> Any:
    if len(results) != place[1]:
        raise DecodeError(
            f"The result holds {len(results)} circuits, not {place[1]}. Pass the data of one "
            "circuit: result[i] or result.get_counts(i)."
        )
    return results[place[0]]


def _check_origin(decoder: Decoder, metadata: Any) -> None:
    stored = metadata.get(METADATA_KEY) if isinstance(metadata, Mapping) else None
    if isinstance(stored, Mapping) and (
        stored.get("checksum") != decoder.to_metadata()[METADATA_KEY]["checksum"]
    ):
        raise DecodeError(f"The data is from a different circuit: its decoder differs. {_MISMATCH}")


def _check_registers(decoder: Decoder, sizes: Mapping[str, int], owner: str) -> None:
    wanted = dict(zip(decoder.registers, decoder.register_sizes, strict=True))
    for name, size in (wanted or {PLACEHOLDER_REGISTER: 1}).items():
        if sizes.get(name) != size:
            raise DecodeError(f"The {owner} has no register {name} of {size} bits. {_MISMATCH}")
    if (extra := f"m{decoder.num_readings}") in sizes:
        raise DecodeError(f"The {owner} has a register {extra} that the decoder lacks. {_MISMATCH}")


def _from_bit_arrays(decoder: Decoder, data: Any) -> Readings:
    sizes = {name: getattr(array, "num_bits", 0) for name, array in data.items()}
    _check_registers(decoder, sizes, "data")
    names = decoder.registers or [PLACEHOLDER_REGISTER]
    columns = [data[name].array.ravel() for name in names]
    if len(lengths := sorted({len(column) for column in columns})) > 1:
        raise DecodeError(
            f"The registers hold unequal numbers of shots, from {lengths[0]:,} to {lengths[-1]:,}, "
            "so the sampler did not keep each shot together. Use its backend instead."
        )
    if not lengths[0]:
        raise DecodeError("The data holds no shot. Check that the job succeeded.")
    readings = np.column_stack(columns)
    masks = (1 << np.array(decoder.register_sizes, dtype=np.uint8)) - np.uint8(1)
    return readings[:, : decoder.num_readings] & masks


def _tallies(counts: Mapping[Any, Any]) -> list[int]:
    for key, tally in counts.items():
        if not (isinstance(tally, Real) and not tally < 0 and tally % 1 == 0):
            raise DecodeError(
                f"The count of {shown(key)} is {shown(tally)}. Give whole numbers of shots."
            )
    tallies = [int(tally) for tally in counts.values()]
    if not sum(tallies):
        raise DecodeError("The counts hold no shot. Check that the job succeeded.")
    check_shots(sum(tallies))
    return tallies


def _from_keys(
    decoder: Decoder, keys: list[Any], layout: Sequence[tuple[str, Sequence[int]]]
) -> Readings:
    places = dict(layout)
    _check_registers(decoder, {name: len(bits) for name, bits in layout}, "circuit")
    sizes = [len(bits) for _, bits in reversed(layout)]
    width = 1 + max(max(bits, default=0) for _, bits in layout)
    text = "".join([_bit_string(key, sizes, width) for key in keys])
    bits = np.frombuffer(text.encode(), dtype=np.uint8).reshape(-1, width)[:, ::-1] & 1
    readings = np.zeros((len(bits), decoder.num_readings), dtype=np.uint8)
    registers = [places[name] for name in decoder.registers]
    for bit in range(max(decoder.register_sizes, default=0)):
        having = [k for k, own in enumerate(registers) if bit < len(own)]
        readings[:, having] |= bits[:, [registers[k][bit] for k in having]] << bit
    return readings


def _bit_string(key: Any, sizes: list[int], width: int) -> str:
    number = key
    if isinstance(key, str) and re.fullmatch("0x[0-9a-fA-F]+|0b[01]+", key):
        number = int(key, 0)
    text = format(number, f"0{width}b") if isinstance(number, int | np.integer) else str(number)
    groups = text.split()
    joined = "".join(groups)
    grouped_well = len(groups) == 1 or list(map(len, groups)) == sizes
    if len(joined) != width or joined.strip("01") or not grouped_well:
        raise DecodeError(
            f"The outcome {shown(key)} does not fit this circuit's {width} classical bits in "
            f"{len(sizes)} registers. {_MISMATCH}"
        )
    return joined
