"""Shorter ways to write a symmetric tensor T = Σ_j c_j ℓ_j ⊗ ℓ_j ⊗ ℓ_j over F_p.

A *cube* is one term: a weight c and a linear form ℓ. The arrays here have a row for each, with the
weight in the last column. The first `observed` variables are the ones that matter: a cube whose
form is 0 on all of them may be added or dropped freely.

The shortest sum is NP-hard to find, so the search is random, with a fixed seed. It has two steps.
`_on_needed_variables` removes the variables that cancel, and `_eliminated` writes the tensor anew,
one variable at a time. Both are applied to each group of linearly dependent forms as a whole, and
to its *windows*: all the forms in a subspace of a few dimensions.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .field import FieldArray, field_type, inverses, matmul, row_reduce, to_field

_WINDOW_VARIABLES = 5
_HASH_VARIABLES = 24  # wider forms are compared by this many random sums of their entries
_BATCH_ENTRIES = 8192  # of the forms of all the eliminations that run side by side
_VECTORS = 4  # tried for each cube of an elimination: for p = 3, under half are usable


def fewer_cubes(cubes: FieldArray, observed: int, p: int, new: NDArray[np.bool_]) -> FieldArray:
    """Cubes with the same sum, in an array of the same shape. Those that are gone have weight 0.

    It looks only around the `new` cubes: the others have been through this search together.
    """
    cubes = cubes.copy()
    for group in _dependent_groups(cubes[:, :-1], p):
        if not new[group].any():
            continue
        waiting = np.zeros(len(cubes), dtype=bool)
        waiting[group] = _shorten(cubes, group, observed, p) | new[group]
        while len(seeds := np.flatnonzero(waiting & (cubes[:, -1] != 0))):
            group = group[cubes[group, -1] != 0]
            windows = _windows(cubes[group, :-1], int(np.searchsorted(group, seeds[0])), p)
            waiting[seeds[0]] = False
            for size, window in enumerate(windows, 2):
                members = group[window]
                if 2 * len(members) >= 3 * size and _shorten(cubes, members, observed, p):
                    waiting[members] = True
                    break
                waiting[members] &= size > 3  # each seed serves its nearest neighbours too
    return cubes


def _dependent_groups(forms: FieldArray, p: int) -> list[NDArray[np.intp]]:
    """The smallest sets of several forms that no linear relation joins to other forms."""
    labels = np.arange(len(forms))
    for related in row_reduce(np.ascontiguousarray(forms.T), p)[0] != 0:
        labels[np.isin(labels, labels[related])] = labels[related][0]
    names, sizes = np.unique(labels, return_counts=True)
    return [np.flatnonzero(labels == name) for name in names[sizes > 1]]


def _windows(forms: FieldArray, seed: int, p: int) -> Iterator[NDArray[np.bool_]]:
    """Which forms lie in subspaces of 2, 3, … dimensions that contain the form `seed`.

    Each adds the direction that brings in the most forms, and among equals the next after `seed`.
    """
    forms = forms[:, forms.any(axis=0)]
    if forms.shape[1] > _HASH_VARIABLES:
        forms = matmul(forms, _random_matrix(forms.shape[1], _HASH_VARIABLES, p), p)
    order = np.roll(np.arange(len(forms)), -seed)
    rest, added = _normalised(forms, p)[0], seed
    for size in range(1, _WINDOW_VARIABLES + 1):
        direction = rest[added]
        rest = _normalised(rest - rest[:, [(direction != 0).argmax()]] * direction, p)[0]
        inside = np.count_nonzero(rest, axis=1) == 0
        if size > 1:
            yield inside
        if inside.all():
            return
        outside = order[~inside[order]]
        _, lines, counts = np.unique(_keys(rest[outside]), return_inverse=True, return_counts=True)
        added = outside[counts[lines].argmax()]


def _shorten(cubes: FieldArray, members: NDArray[np.intp], observed: int, p: int) -> bool:
    """Replace the cubes `members` by fewer, in place, if fewer are found."""
    basis, pivots = row_reduce(cubes[members, :-1], p)
    local = cubes[np.ix_(members, np.append(pivots, -1))]
    found = _shorter(local.tobytes(), len(pivots), int(np.searchsorted(pivots, observed)), p)
    if len(found) == len(members):
        return False
    cubes[members] = 0
    cubes[members[: len(found)]] = np.hstack([matmul(found[:, :-1], basis, p), found[:, -1:]])
    return True


@lru_cache(maxsize=1024)  # a circuit repeats its gates
def _shorter(data: bytes, variables: int, observed: int, p: int) -> FieldArray:
    """The shortest sum found for cubes that span all their variables."""
    cubes = np.frombuffer(data, field_type(p)).reshape(-1, variables + 1)
    basis, pivots = _needed_variables(cubes, p)
    observed, variables = int(np.searchsorted(pivots, observed)), len(pivots)
    cubes = _merged(cubes[:, [*pivots, -1]], observed, p)
    # Eliminating a variable takes a cube for each that is left, or with luck one fewer.
    with_luck = sum(range(variables - observed, variables))
    rng = np.random.default_rng(0)
    while len(cubes) > max(with_luck, variables):
        if (found := _eliminated(cubes, observed, p, rng)) is None:
            break
        cubes = _merged(found, observed, p)
    return np.hstack([matmul(cubes[:, :-1], basis, p), cubes[:, -1:]])


def _needed_variables(cubes: FieldArray, p: int) -> tuple[FieldArray, NDArray[np.intp]]:
    """The echelon basis of the smallest space of forms that holds the tensor, and its pivots.

    That space is spanned by the contractions T(u, v, ·). Random ones find it, and each variable
    that they leave out is then checked exactly.
    """
    forms, weights, size = cubes[:, :-1], cubes[:, -1:], cubes.shape[1] - 1
    u, v = np.hsplit(matmul(forms, _random_matrix(size, 2 * (size + 20), p), p), 2)
    basis, pivots = row_reduce(matmul(to_field(to_field(u * v, p) * weights, p).T, forms, p), p)
    left_out = to_field(forms - matmul(forms[:, pivots], basis, p), p)
    for column in left_out.T[left_out.any(axis=0)]:
        some, factors = forms[column != 0], to_field(column[:, None] * weights, p)[column != 0]
        if matmul(to_field(some * factors, p).T, some, p).any():
            return np.eye(size, dtype=forms.dtype), np.arange(size)
    return basis, pivots


def _merged(cubes: FieldArray, observed: int, p: int) -> FieldArray:
    """One cube for each line that is observed and whose weights do not cancel."""
    cubes = cubes[cubes[:, :observed].any(axis=1)]
    if not len(cubes):
        return cubes
    forms, scales = _normalised(cubes[:, :-1], p)
    _, first, lines = np.unique(_keys(forms), return_index=True, return_inverse=True)
    weights = np.bincount(lines, scales.astype(np.int64) ** 3 * cubes[:, -1] % p).astype(np.int64)
    merged = np.hstack([forms[first], to_field(weights[:, None], p)])[np.argsort(first)]
    return merged[merged[:, -1] != 0]


def _eliminated(
    cubes: FieldArray, observed: int, p: int, rng: np.random.Generator
) -> FieldArray | None:
    """The best of a batch of random eliminations, or None unless it has fewer cubes.

    The terms of T that contain the variable i make the quadratic form Q = T(i, ·, ·). Write that as
    a sum of squares w·ℓ² whose forms have ℓ_i = 1. Subtracting the cubes w·ℓ³ then leaves a tensor
    without the variable. Before that, a random shear decides which variable it is.
    """
    count = len(cubes)
    tries = max(_BATCH_ENTRIES // cubes.size, 2)
    # What is left of the tensor in each try: the given cubes, and then those subtracted.
    left = np.tile(cubes.astype(np.int64), (tries, 1, 1))
    shears = np.triu(rng.integers(p, size=(tries, observed, observed)), 1)
    for i in range(observed):
        left[..., i] = (left[..., i] + (left[..., :observed] @ shears[:, i, :, None])[..., 0]) % p
        forms, weights = left[..., i:-1].astype(float), left[..., -1:]
        squares = (forms * (weights * left[..., [i]] % p)).swapaxes(1, 2) @ forms
        found, finished = _sum_of_squares(squares.astype(np.int64) % p, p, rng)
        found[..., -1] = -found[..., -1] % p
        left = np.concatenate([left, np.pad(found, ((0, 0), (0, 0), (i, 0)))], axis=1)
        used = np.count_nonzero(left[:, count:, -1], axis=1)
        survivors = np.flatnonzero(finished & (used < count))
        if not len(survivors):
            return None
        survivors = np.resize(survivors[np.argsort(used[survivors], kind="stable")], tries)
        left, shears[:, : i + 1] = left[survivors], shears[survivors, : i + 1]
    best = left[0, count:]
    for i in reversed(range(observed)):
        best[:, i] = (best[:, i] - best[:, :observed] @ shears[0, i]) % p
    best[:, -1] *= -1
    return to_field(best[best[:, -1] != 0], p)


def _sum_of_squares(
    matrices: NDArray[np.int64], p: int, rng: np.random.Generator
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Symmetric matrices as random sums of w·ℓℓᵀ with ℓ_0 = 1, until half of them are finished.

    Returns the rows ℓ | w for each matrix, and which are finished. For any v with vᵀQv ≠ 0,
    subtracting (Qv)(Qv)ᵀ / vᵀQv lowers the rank of Q by one (Wedderburn's formula).
    """
    tries, size, inverse = len(matrices), matrices.shape[1], inverses(p)
    each, terms = np.arange(tries), [np.zeros((tries, size + 1), dtype=np.int64)]
    while 2 * np.count_nonzero(unfinished := matrices.any(axis=(1, 2))) > tries:
        vectors = rng.integers(p, size=(tries, _VECTORS, size))
        images = vectors @ matrices % p
        leads, norms = images[..., 0], np.einsum("tvi,tvi->tv", images, vectors) % p
        factors = leads * inverse[norms] % p  # 0 where the vector is of no use
        # Once row 0 is empty, no Qv has a first entry. It is better that this happens last.
        keeps_row = ((matrices[:, :1] - factors[..., None] * images) % p).any(axis=2)
        best = each, ((factors != 0) * (1 + keeps_row)).argmax(axis=1)
        forms, weights = images[best] * inverse[leads[best], None] % p, leads[best] * factors[best]
        stuck = unfinished & ~matrices[:, 0].any(axis=1)  # any square fills row 0 again
        forms[stuck], weights[stuck] = vectors[stuck, 0], rng.integers(1, p)
        forms[:, 0] = 1
        matrices = (matrices - (weights[:, None] * forms)[..., None] * forms[:, None]) % p
        terms.append(np.hstack([forms, weights[:, None] % p]))
    return np.stack(terms, axis=1)[:, 1:], np.asarray(~unfinished)


def _normalised(forms: FieldArray, p: int) -> tuple[FieldArray, FieldArray]:
    """The forms mod p, each divided by its first entry that is not 0, and those entries."""
    forms = to_field(forms, p)
    scales = forms[np.arange(len(forms)), (forms != 0).argmax(axis=1)]
    return to_field(forms * inverses(p).astype(forms.dtype)[scales, None], p), scales


def _keys(rows: FieldArray) -> NDArray[np.void]:
    """Each row as one value, for sorting."""
    return np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel()


@lru_cache(maxsize=64)
def _random_matrix(rows: int, columns: int, p: int) -> FieldArray:
    return to_field(np.random.default_rng(0).integers(p, size=(rows, columns)), p)
