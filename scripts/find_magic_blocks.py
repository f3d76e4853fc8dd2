"""Find decompositions of |T⟩⟨T|^⊗n and store them in qiskit_qudit_pbc/magic/data.

    python scripts/find_magic_blocks.py 3 --copies 2 8 --seconds 30 --prove

The search starts from the blocks already stored, and replaces one only by a better one. It needs
highspy, whose warm starts SciPy's interface to HiGHS lacks.

It is column generation on the twirled program. A twirled state is a distribution over the multisets
of a in Z(a)|T⟩^⊗n, so a block needs at most C(n + p − 1, n) terms. Most states in a good solution
are products of states of a few qudits, so it looks for better factors with the others held fixed,
and never needs p^n amplitudes. It is random and bounded by time, so unproved norms vary a little.

--prove then prices every stabilizer state, up to the twirl, against the dual vector, in double
precision. If no price passes 1 + 10⁻⁷, no decomposition is better by more than that factor, and the
block is marked optimal. That takes about a minute for six qutrits, and eight for five ququints.

A data file has a `version`, a list of `factors` (generator rows, a digit an entry), and `blocks`,
whose `terms` each list the factors of one product state. The tests sum every block from its
generators, and require an error in trace norm below 10⁻¹⁴ times its norm.
"""

from __future__ import annotations

import argparse
import json
import math
import time
from dataclasses import dataclass
from pathlib import Path

from magic_search.columns import Factor, Product, canonical
from magic_search.pricing import Pricer
from magic_search.search import REACH, Search

from qiskit_qudit_pbc.files import write_whole
from qiskit_qudit_pbc.magic.blocks import FORMAT_VERSION, class_of, file_name, read_factor

DATA = Path(__file__).resolve().parents[1] / "qiskit_qudit_pbc" / "magic" / "data"
MAX_ERROR = 1e-12  # in the probability of any multiset


@dataclass(frozen=True)
class Found:
    terms: dict[Product, float]
    optimal: bool

    @property
    def norm(self) -> float:
        return sum(map(abs, self.terms.values()))


def load(path: Path, pricer: Pricer) -> dict[int, Found]:
    """The stored blocks, by their number of copies."""
    if not path.exists():
        return {}
    data = json.loads(path.read_text())
    factors = [pricer.from_generators(read_factor(text)) for text in data["factors"]]
    blocks = {}
    for entry in data["blocks"]:
        products = [canonical(f for i in term for f in factors[i]) for term in entry["terms"]]
        terms = dict(zip(products, entry["coefficients"], strict=True))
        blocks[entry["copies"]] = Found(terms, entry["optimal"])
    return blocks


def save(path: Path, p: int, gamma: int, blocks: dict[int, Found]) -> None:
    """Write the factors once, and each term as a list of their indices."""
    index: dict[Factor, int] = {}
    entries = [
        {
            "copies": n,
            "optimal": block.optimal,
            "terms": [[index.setdefault(f, len(index)) for f in term] for term in block.terms],
            "coefficients": list(block.terms.values()),
        }
        for n, block in sorted(blocks.items())
    ]
    factors = [
        " ".join("".join(f"{entry:x}" for entry in row) for row in factor.generators(p))
        for factor in index
    ]
    lines = ",\n".join(json.dumps(entry, separators=(",", ":")) for entry in entries)
    head = f'"version":{FORMAT_VERSION},"p":{p},"gamma":{gamma}'
    listed = json.dumps(factors, separators=(",", ":"))
    write_whole(path, f'{{{head},\n"factors":{listed},\n"blocks":[\n{lines}\n]}}\n')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("p", type=int, choices=sorted(REACH))
    parser.add_argument("--gamma", type=int, default=-1, help="any member of the class")
    parser.add_argument("--copies", type=int, nargs=2, default=(2, 4), metavar=("FIRST", "LAST"))
    parser.add_argument("--seconds", type=float, default=30, help="of search for each size")
    parser.add_argument("--prove", action="store_true", help="price all states where feasible")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", type=Path, default=DATA)
    args = parser.parse_args()
    p, (first, last) = args.p, args.copies
    if args.gamma % p == 0 or not 2 <= first <= last < 1 << 62 // p:
        parser.error(
            "gamma must not be 0 mod p, and the copies must be a range that starts at 2 or more"
        )
    gamma = class_of(p, args.gamma)[0]
    path = args.folder / file_name(p, gamma)
    search = Search(p, gamma, args.seed)
    blocks = load(path, search.pricer)
    for block in blocks.values():
        search.learn(block.terms)
    for n in range(first, last + 1):
        old, start = blocks.get(n), time.monotonic()
        if old and old.optimal:
            continue
        program, proved = search.solve(n, old.terms if old else (), args.seconds, args.prove)
        terms, error = program.polished()
        new = Found(terms, proved)
        keep = error < MAX_ERROR and (old is None or proved or new.norm < old.norm * (1 - 1e-9))
        if keep:
            blocks[n] = new
            save(path, p, gamma, blocks)
        print(
            f"p={p} gamma={gamma} n={n}: norm {new.norm:.6f}{' (optimal)' * proved}, exponent "
            f"{2 * math.log(new.norm, p) / n:.5f}, {len(terms)} terms, error {error:.0e}, "
            f"{time.monotonic() - start:.0f} s{'' if keep else ', not stored'}",
            flush=True,
        )


if __name__ == "__main__":
    main()
