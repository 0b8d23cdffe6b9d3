"""Least squares for a non-decreasing function that is linear between knots."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING


class MonotoneFit:
    """The nearest such function to tables of points (x, y), with a row for each case.

    ``weights`` are those of the columns, or of each point. ``kinks`` are values of x at which it
    is expected to bend.

    Attributes
    ----------
    knots, values : ndarray
    """

    def __init__(self, x: Array, y: Array, weights: Array, most: int, kinks: Array) -> None:
        self.weights = np.broadcast_to(weights / weights.mean(), x.shape)
        self.knots = _pooled_quantiles(x.ravel(), self.weights.ravel(), most)
        self.knots = _moved_to(kinks, self.knots)
        size, centre, unit = self.knots.size, np.average(y, weights=self.weights), np.ptp(y)
        self.x, self.y, self.is_constant = x, y, size == 1 or not unit
        if self.is_constant:
            self.values = np.full(size, centre if unit else y.flat[0])
            return
        self.cell = (self.knots.searchsorted(x, side="right") - 1).clip(0, size - 2)
        self.right = ((x - self.knots[self.cell]) / np.diff(self.knots)[self.cell]).clip(0, 1)
        left = 1 - self.right
        beside = np.diag(self._gathered(left * self.right, 0 * left)[:-1], 1)
        self.hessian = np.diag(self._gathered(left**2, self.right**2)) + beside + beside.T
        scaled = (y - centre) / unit
        self.values = centre + unit * _isotonic(
            self.hessian, self._gathered(left * scaled, self.right * scaled)
        )

    def _gathered(self, on_left: Array, on_right: Array) -> Array:
        """The weighted sums at each knot, from the points on either side of it."""
        size, cell = self.knots.size, self.cell.ravel()
        sums = np.bincount(cell, (self.weights * on_left).ravel(), size)
        return sums + np.bincount(cell + 1, (self.weights * on_right).ravel(), size)

    def influences(self, points: Array) -> Array:
        """How far counting each case once more would move the function at those points."""
        errors = self.weights * (self.y - np.interp(self.x, self.knots, self.values))
        if self.is_constant:
            return np.outer(errors.sum(axis=1) / errors.size, np.ones(points.size))
        # Knots that the order has tied together move as one.
        runs = np.append(0, np.cumsum(np.diff(self.values) > 0))
        ties = np.eye(runs[-1] + 1)[runs]
        reads = np.array([np.interp(points, self.knots, column) for column in ties.T])
        influences = ties @ np.linalg.solve(ties.T @ self.hessian @ ties, reads)
        at_x = (np.interp(self.x, self.knots, influence) for influence in influences.T)
        return np.column_stack([(errors * influence).sum(axis=1) for influence in at_x])


def _moved_to(kinks: Array, knots: Array) -> Array:
    """The knots, with the nearest inner one moved onto each kink."""
    kinks = kinks[(knots[0] < kinks) & (kinks < knots[-1])]
    nearest = np.abs(knots - kinks[:, None]).argmin(axis=1)
    is_inner = (nearest > 0) & (nearest < knots.size - 1)
    moved = knots.copy()
    moved[nearest[is_inner]] = kinks[is_inner]
    return moved


def _pooled_quantiles(x: Array, weights: Array, most: int) -> Array:
    """Distinct values of x, so that the data determine the function at every knot."""
    order = x.argsort()
    totals = weights[order].cumsum()
    levels = np.sin(np.linspace(0, np.pi / 2, most)) ** 2
    knots = x[order[totals.searchsorted(levels * totals[-1]).clip(max=x.size - 1)]]
    return knots[np.diff(knots, prepend=-np.inf) > 10 * ROUNDING * np.abs(knots)]


def _isotonic(hessian: Array, sums: Array) -> Array:
    from scipy.optimize import lsq_linear

    root = np.linalg.cholesky(hessian)
    # The unknowns are the first value and the rises, which turns the order into bounds.
    floor = np.append(-np.inf, np.zeros(sums.size - 1))
    matrix, targets = root.T @ np.tri(sums.size), np.linalg.solve(root, sums)
    found = lsq_linear(matrix, targets, (floor, np.inf), "bvls", tol=1e-13)
    return np.maximum(found.x, floor).cumsum()
