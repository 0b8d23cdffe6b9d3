"""What normal laws and affine maps share: a vector and a matrix, or a batch of such pairs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.joint import Joint, are_joint

Self = TypeVar("Self", bound="Batched")


class Batched(Joint):
    """One object, or a batch along a first axis. Batches are matched by position."""

    __array_ufunc__ = None  # so that a NumPy scalar leaves a * T to us
    __pandas_priority__ = 5000  # and a pandas Series too
    _vector: Array
    _matrix: Array

    @classmethod
    def _of(cls: type[Self], vector: Array, matrix: Array) -> Self:
        """From arrays of the right shapes, which nobody else will change."""
        raise NotImplementedError

    @classmethod
    def _stack(cls: type[Self], members: Sequence[Self]) -> Self:
        """Single objects as one batch, or batches of one length along a further axis."""
        are_joint(*members)
        for member in members:
            members[0]._check_matches(member)
        vectors = np.broadcast_arrays(*(member._vector for member in members))
        matrices = np.broadcast_arrays(*(member._matrix for member in members))
        return cls._of(np.stack(vectors), np.stack(matrices))

    @property
    def dim(self) -> int:
        """The dimension of the space."""
        return self._vector.shape[-1]

    @property
    def _is_batch(self) -> bool:
        return self._vector.ndim > 1

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        if not self._is_batch:
            raise TypeError(f"This is one {type(self).__name__}, not a batch of them.")
        return len(self._vector)

    def __getitem__(self: Self, rows: Any) -> Self:
        chosen = np.arange(len(self))[rows]
        if chosen.ndim > 1 or not chosen.size:
            raise IndexError(f"{rows!r} must pick one or more of the {len(self)} in the batch.")
        return self._of(self._vector[chosen], self._matrix[chosen])

    def __iter__(self: Self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def _check_matches(self, other: Batched) -> None:
        if self.dim != other.dim:
            raise ValueError(
                f"The dimensions differ, {self.dim} and {other.dim}; use the same variables in "
                "both, as gaussian.marginal([0, 1]) keeps the first two."
            )
        check_lengths(self._vector.shape[:-1], other._vector.shape[:-1])

    def _weighted(self: Self, members: Any, weights: Any) -> tuple[Self, Array]:
        """A batch or a list as what a barycentre averages, with weights that sum to 1."""
        batch = members if isinstance(members, type(self)) else self._stack(members)
        given = np.ones(len(batch)) if weights is None else weights
        shares = checks.as_weights("weights", given, len(batch), "the batch")
        return batch, shares / shares.sum()

    def _points(self, x: ArrayLike) -> Array:
        points = checks.as_finite("x", x)
        if points.shape[-1:] != (self.dim,):
            raise ValueError(
                f"x has shape {points.shape}, but a point has {self.dim} coordinate(s); put them "
                "on the last axis."
            )
        return points


def check_lengths(first: tuple[int, ...], second: tuple[int, ...]) -> None:
    """Refuse two batches of different lengths; one object, or a batch of one, fits any."""
    if first != second and first not in ((), (1,)) and second not in ((), (1,)):
        raise ValueError(
            f"The batches have different lengths, {first[0]} and {second[0]}; slice them to one "
            "length."
        )


def as_pair(names: tuple[str, str], vector: ArrayLike, matrix: ArrayLike) -> tuple[Array, Array]:
    """Copies of a user's vector and square matrix, with a first axis on both or on neither."""
    v, m = checks.as_finite(names[0], vector), checks.as_finite(names[1], matrix)
    v, m = np.atleast_1d(v), m.reshape(1, 1) if not m.ndim else m
    if m.ndim not in (2, 3) or m.shape[-1] != m.shape[-2] or not m.size:
        raise ValueError(
            f"{names[1]} must have shape (d, d), or (n, d, d) for a batch, not {m.shape}; for a "
            "diagonal matrix, use np.diag."
        )
    d = m.shape[-1]
    if v.ndim > 2 or v.shape[-1] != d or not v.size:
        raise ValueError(
            f"{names[1]} is {d} by {d}, so {names[0]} must have shape ({d},), or (n, {d}) for a "
            f"batch, not {v.shape}."
        )
    check_lengths(v.shape[:-1], m.shape[:-2])
    rows = np.broadcast_shapes(v.shape[:-1], m.shape[:-2])
    return np.broadcast_to(v, (*rows, d)).copy(), np.broadcast_to(m, (*rows, d, d)).copy()


def where(is_faulty: Array) -> str:
    """The start of a message about the first faulty member of a batch."""
    return f"At position {is_faulty.argmax()} of the batch: " if is_faulty.ndim else ""


def shown(array: Array, size: Array) -> str:
    """An array on one line, without the specks that rounding leaves in place of zeros."""
    clean = np.where(np.abs(array) < 1e-14 * size, 0, array) + 0.0
    text = np.array2string(clean, separator=", ", formatter={"all": "{:.4g}".format}, threshold=36)
    return " ".join(text.split())
