"""The group of invertible affine maps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.joint import refuse_the_line
from transportgeo.gaussian.batches import Batched, as_pair, check_lengths, shown, where
from transportgeo.gaussian.factors import transposed
from transportgeo.limits import MAX_REPEATS, check_limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLAT = 1e-13  # a direction that keeps less than this share of its length is lost in rounding


class Degenerate(ValueError):
    """A map or a law has lost a direction, or has overflowed. A fit steps back from it."""


class AffineMap(Batched):
    """The invertible map ``x -> matrix @ x + shift``, or a batch of them along a first axis.

    ``S + T`` applies S and then T, ``-T`` is the inverse, and ``a * T`` scales as it does on the
    line. The optimal maps between normal laws are those whose matrix is symmetric and positive
    definite. A sum of two of them is seldom one.

    Parameters
    ----------
    matrix : array_like of shape (d, d) or (n, d, d)
    shift : array_like of shape (d,) or (n, d), optional
        By default zero.

    Examples
    --------
    >>> T = AffineMap([[3, 0], [0, 1]], [0, 2])
    >>> T([1, 1]).tolist()
    [3.0, 3.0]
    >>> 0.5 * T
    AffineMap(matrix=[[2, 0], [0, 1]], shift=[0, 1])
    """

    def __init__(self, matrix: ArrayLike, shift: ArrayLike | None = None) -> None:
        if shift is None:
            shift = np.zeros(checks.as_finite("matrix", matrix).shape[-1:])
        self._vector, self._matrix = as_pair(("shift", "matrix"), shift, matrix)
        units = np.abs(self._matrix).max(axis=-1, keepdims=True)
        is_singular = _is_singular(self._matrix / np.where(units > 0, units, 1))
        if is_singular.any():
            raise ValueError(
                f"{where(is_singular)}matrix is singular, so the map has no inverse; give one of "
                "full rank, or to drop variables use gaussian.marginal."
            )

    @classmethod
    def _of(cls, vector: Array, matrix: Array) -> AffineMap:
        if not (np.isfinite(vector).all() and np.isfinite(matrix).all()):
            raise Degenerate("The map overflows; use a smaller scalar, or larger units.")
        made = object.__new__(AffineMap)
        made._vector, made._matrix = vector, matrix
        return made

    @property
    def matrix(self) -> Array:
        """A copy of the linear part."""
        return self._matrix.copy()

    @property
    def shift(self) -> Array:
        """A copy of the image of the origin."""
        return self._vector.copy()

    def __call__(self, x: ArrayLike) -> Array:
        """Map points whose coordinates are on the last axis. A batch answers with a row for each.

        >>> AffineMap(2 * np.eye(2))([[1, 0], [1, 3]]).tolist()
        [[2.0, 0.0], [2.0, 6.0]]
        """
        if isinstance(x, Batched):
            raise TypeError("A map takes points: write mu + T to push a law, or S + T to compose.")
        points = self._points(x)
        images = points.reshape(-1, self.dim) @ transposed(self._matrix)
        return (images + self._vector[..., None, :]).reshape(self._vector.shape[:-1] + points.shape)

    def _image(self, vector: Array) -> Array:
        """The image of each row's own point."""
        return (self._matrix @ vector[..., None])[..., 0] + self._vector

    def __add__(self, other: Any) -> AffineMap:
        """Compose left to right: ``S + T`` applies S first, so ``(S + T)(x) == T(S(x))``.

        >>> S, T = AffineMap(np.eye(2), [1, 0]), AffineMap(2 * np.eye(2))
        >>> (S + T)([3, 0]).tolist(), (T + S)([3, 0]).tolist()
        ([8.0, 0.0], [7.0, 0.0])
        """
        if isinstance(other, AffineMap):
            self._check_matches(other)
            with np.errstate(over="ignore", invalid="ignore"):
                return self._of(other._image(self._vector), other._matrix @ self._matrix)
        refuse_the_line(other)
        if isinstance(other, Batched):
            raise TypeError("The law comes first: write mu + T to push mu through T.")
        if _is_numbers(other):
            raise TypeError("A number or a vector is not a map: write AffineMap(np.eye(d), shift).")
        return NotImplemented

    def __radd__(self, other: Any) -> AffineMap:
        if isinstance(other, int) and other == 0:  # where sum() starts
            return self
        return self.__add__(other)

    def __sub__(self, other: Any) -> AffineMap:
        """``S - T`` is ``S + (-T)``: apply S, then undo T."""
        return self.__add__(-other if isinstance(other, AffineMap) else other)

    def __neg__(self) -> AffineMap:
        return self.inverse()

    def __pos__(self) -> AffineMap:
        return self

    def __mul__(self, a: Any) -> AffineMap:
        """Scale: apply the map ``floor(a)`` times, then move the remaining share of the way.

        A negative scalar scales the inverse, and an array of scalars gives a batch. A share of a
        map that is not optimal can be singular, which is an error.

        >>> T = AffineMap([[2]])
        >>> [float(M.matrix[0, 0]) for M in (0.5 * T, 0.5 * T + 0.5 * T, 2.5 * T, -1 * T)]
        [1.5, 2.25, 6.0, 0.5]
        """
        if isinstance(a, AffineMap):
            raise TypeError("Maps do not multiply: write S + T to apply S and then T.")
        if not _is_numbers(a):
            return NotImplemented
        name = "The scalar in a * T"
        if checks.is_scalar(a):
            return self._scaled(checks.as_number(name, a))
        scalars = checks.as_vector(name, a)
        check_lengths(self._vector.shape[:-1], scalars.shape)
        if scalars.min() >= 0 and scalars.max() <= 1:
            return self._fraction(scalars)
        maps = list(self) if self._is_batch else [self]
        pairs = np.broadcast(np.arange(len(maps)), scalars)
        return self._stack([maps[row]._scaled(scalar) for row, scalar in pairs])

    __rmul__ = __mul__

    def __matmul__(self, other: Any) -> Any:
        raise TypeError("A map is no matrix: write S + T to compose, T(x), or T.matrix @ x.")

    def __truediv__(self, a: Any) -> AffineMap:
        if not _is_numbers(a):
            return NotImplemented
        divisors = checks.as_finite("The scalar in T / a", a)
        if not divisors.all():
            raise ZeroDivisionError("A map cannot be divided by zero.")
        return self * (1 / divisors)

    def _scaled(self, a: float) -> AffineMap:
        if a < 0:
            return self.inverse()._scaled(-a)
        check_limit("The scalar in a * T", a, MAX_REPEATS, "use a smaller one")
        whole, share = divmod(a, 1)
        result, power, repeats = self._fraction(np.array(share)), self, int(whole)
        while repeats:  # by squaring; the powers of one map commute, and the fraction acts last
            repeats, is_odd = divmod(repeats, 2)
            result = power + result if is_odd else result
            power = power + power if repeats else power
        return result

    def _fraction(self, share: Array) -> AffineMap:
        moved = share[..., None, None] * self._matrix
        matrix = (1 - share[..., None, None]) * np.eye(self.dim) + moved
        is_singular = _is_singular(matrix, 1 - share) & (share < 1)
        if is_singular.any():
            a = np.broadcast_to(share, is_singular.shape).flat[is_singular.argmax()]
            raise Degenerate(
                f"{where(is_singular)}The fraction {a:g} of this map is singular: that far along, "
                "a whole direction has collapsed. Use another scalar, or scale the optimal map "
                "(mu + T) - mu, whose fractions are never singular."
            )
        return self._of(share[..., None] * self._vector, matrix)

    def inverse(self) -> AffineMap:
        """Return ``-T``.

        Examples
        --------
        >>> AffineMap([[2, 0], [0, 4]], [2, 0]).inverse()
        AffineMap(matrix=[[0.5, 0], [0, 0.25]], shift=[-1, 0])
        """
        try:
            matrix = np.linalg.inv(self._matrix)
        except np.linalg.LinAlgError:
            raise Degenerate(
                "Rounding has made the map singular, so it has no inverse; use a smaller scalar."
            ) from None
        return self._of(-(matrix @ self._vector[..., None])[..., 0], matrix)

    def _barycenter(self, members: Any, weights: Any) -> AffineMap:
        maps, shares = self._weighted(members, weights)
        matrix = np.tensordot(shares, maps._matrix, 1)
        is_singular = _is_singular(matrix, np.abs(maps._matrix).max(axis=(0, -2, -1)))
        if is_singular.any():
            raise Degenerate(
                f"{where(is_singular)}The mean of these maps is singular; use other weights."
            )
        return self._of(np.tensordot(shares, maps._vector, 1), matrix)

    def isclose(self, other: AffineMap, *, rtol: float = 1e-9, atol: float = 0.0) -> bool:
        """Whether each entry is within ``atol + rtol * size``, the largest entry of either map.

        Examples
        --------
        >>> T = AffineMap([[2, 1], [0, 3]], [1, 1])
        >>> (T - T).isclose(AffineMap(np.eye(2)))
        True
        """
        if not isinstance(other, AffineMap):
            refuse_the_line(other)
            raise TypeError(f"A map compares with a map, not with {type(other).__name__}.")
        self._check_matches(other)
        rtol, atol = checks.as_tolerance(rtol, "rtol"), checks.as_tolerance(atol, "atol")
        one, two = (np.concatenate([T._matrix, T._vector[..., None]], -1) for T in (self, other))
        sizes = np.maximum(np.abs(one), np.abs(two))
        limit = np.empty_like(sizes)
        # A far shift must not hide a difference between the matrices.
        limit[..., :-1] = sizes[..., :-1].max(axis=(-2, -1), keepdims=True)
        limit[..., -1:] = sizes.max(axis=(-2, -1), keepdims=True)
        return bool((np.abs(one - two) <= atol + rtol * limit).all())

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the unit circle and its image, with arrows from points to their images.

        A map of more than two dimensions has no picture.

        Examples
        --------
        >>> ax = AffineMap([[2, 1], [1, 1]]).plot()
        """
        from transportgeo.plot import ellipses

        return ellipses.affine_map(self, ax, **style)

    def _repr_png_(self) -> bytes | None:
        from transportgeo import plot

        return plot._as_png(self) if self.dim <= 2 else None

    def __repr__(self) -> str:
        if self._is_batch:
            return f"AffineMap(a batch of {len(self)}, in dimension {self.dim})"
        matrix, shift = (shown(part, np.abs(part).max()) for part in (self._matrix, self._vector))
        return f"AffineMap(matrix={matrix}, shift={shift})"


def _is_numbers(a: object) -> bool:
    return checks.is_scalar(a) or isinstance(a, list | tuple) or getattr(a, "ndim", 0) > 0


def _is_singular(matrix: Array, size: Array | float = 0.0) -> Array:
    """Whether a direction is lost, beside the matrix or the size of the terms that it sums."""
    stretches = np.linalg.svd(matrix, compute_uv=False)
    return np.asarray(stretches[..., -1] <= _FLAT * np.maximum(stretches[..., 0], size))
