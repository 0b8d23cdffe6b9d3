"""A rule's parameters: what its class declares, as one vector in a box for the solver."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from transportgeo.algebra import TangentVector, TransportMap, checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.tangent.vectors import knot_levels, through_knots

Theta = Any  # an array, or a dict of numbers, arrays, maps and tangent vectors


@dataclass(frozen=True)
class Simplex:
    """The starting value of weights that are not negative and sum to 1. They start out equal.

    Parameters
    ----------
    k : int
        The number of weights.
    rows : int, optional
        For a matrix, each row of which holds such weights.

    Examples
    --------
    >>> import transportgeo as tg
    >>> class Blend(tg.TransportModel):
    ...     order, initial = 2, {"w": tg.Simplex(2)}
    ...     def rule(self, theta, past):
    ...         return theta["w"][1] * past[1] + theta["w"][0] * past[0]
    >>> series = tg.DistributionSeries.from_samples([[k % 2, k % 2 + 1] for k in range(8)])
    >>> Blend().fit(series).theta_["w"].round(6).tolist()
    [0.0, 1.0]
    """

    k: int
    rows: int | None = None

    def __post_init__(self) -> None:
        checks.as_count("k", self.k)
        if self.rows is not None:
            checks.as_count("rows", self.rows)


class Numbers:
    """A number or an array, whose entries are the solver's own."""

    groups: Sequence[Array] = ()  # entries whose sum does not matter, since they are divided by it
    is_constrained = False  # whether the entries only make sense together

    def __init__(self, name: str, start: Array, low: Array, high: Array) -> None:
        self.name, self.shape = name, start.shape
        self.low, self.high = np.ravel(low).astype(float), np.ravel(high).astype(float)
        self.start, self.limits = start.ravel(), (self.low, self.high)

    @property
    def names(self) -> list[str]:
        if not self.shape:
            return [str(self.name)]
        entries = product(*map(range, self.shape))
        return [f"{self.name}[{', '.join(map(str, entry))}]" for entry in entries]

    def value(self, flat: Array) -> Array | TransportMap | TangentVector:
        # Further axes hold many trial values, which a rule may run as one batch.
        return flat.reshape(self.shape + flat.shape[1:]) if self.shape else flat[0]

    def listed(self, flat: Array) -> Array:
        """The numbers that a summary shows."""
        return flat

    def flat(self, value: Any) -> Array:
        array = checks.as_finite(self.name, value)
        if array.shape != self.shape:
            raise ValueError(f"{self.name} must have shape {self.shape}, not {array.shape}.")
        return array.ravel()

    def fix(self, value: object) -> None:
        """Fix the entries, but for those given as None."""
        given = np.array(value, dtype=object)
        is_free = np.array([entry is None for entry in given.flat]).reshape(given.shape)
        flat, fixed = self.flat(np.where(is_free, 0, given).tolist()), ~is_free.ravel()
        for k in np.flatnonzero(fixed & ((flat < self.low) | (flat > self.high))):
            low, high = self.low[k], self.high[k]
            raise ValueError(f"{self.names[k]} must be from {low:g} to {high:g}, not {flat[k]:g}.")
        self.low[fixed] = self.high[fixed] = flat[fixed]


class Weights(Numbers):
    """A simplex, as entries that are not negative and are divided by their sum."""

    is_constrained = True

    def __init__(self, name: str, simplex: Simplex) -> None:
        shape = (simplex.k,) if simplex.rows is None else (simplex.rows, simplex.k)
        super().__init__(
            name, np.full(shape, 1 / simplex.k), np.zeros(shape), np.full(shape, np.inf)
        )
        self.groups = list(np.arange(self.start.size).reshape(-1, simplex.k))
        self.limits = np.zeros(self.start.size), np.ones(self.start.size)
        if simplex.k == 1:
            self.fix(np.ones(shape))

    def value(self, flat: Array) -> Array:
        raw = flat.reshape(self.shape)
        if not raw.any(axis=-1).all():
            raise ValueError(f"The weights {self.name} are all zero.")
        return raw / raw.sum(axis=-1, keepdims=True)

    def listed(self, flat: Array) -> Array:
        return self.value(flat).ravel()

    def flat(self, value: Any) -> Array:
        flat = super().flat(value)
        if flat.min() < 0 or not np.allclose(flat.reshape(self.shape).sum(axis=-1), 1):
            raise ValueError(f"The weights {self.name} must be zero or more, and sum to 1.")
        return flat

    def fix(self, value: object) -> None:
        self.low = self.high = self.flat(value)
        self.limits = self.low, self.high


class Coefficient(Numbers):
    """A function of the level, as its values at its knots."""

    def __init__(self, name: str, start: TangentVector, bounds: object) -> None:
        self.points = knot_levels(name, start)
        super().__init__(name, start(self.points), *_box(name, self.points.shape, bounds))

    @property
    def names(self) -> list[str]:
        return [f"{self.name}({level:g})" for level in self.points]

    def value(self, flat: Array) -> TangentVector:
        return through_knots(self.points, flat.T)

    def flat(self, value: Any) -> Array:
        if not isinstance(value, TangentVector):
            raise ValueError(f"{self.name} must be a TangentVector, as its start is.")
        return super().flat(value(self.points))

    def fix(self, value: Any) -> None:
        self.low = self.high = self.flat(value)
        self.limits = self.low, self.high


class Increasing(Numbers):
    """A map, as its rise from each knot to the next, which turns its order into bounds."""

    is_constrained = True

    def __init__(self, name: str, start: TransportMap) -> None:
        start = start.to_numeric(1e-3)
        self.name, self.x, self.support = name, start.knots[0], start.support
        self.fixes_low, self.fixes_high = map(math.isfinite, self.support)
        self.inner = slice(int(self.fixes_low), self.x.size - self.fixes_high)
        self.points, self.unit = self.x[self.inner], np.ptp(self.x) / self.x.size or 1.0
        flat = self.flat(start)
        low = np.zeros(flat.size)
        if not (self.fixes_low or self.fixes_high):
            low[0] = -np.inf  # the first entry is how far the first knot moves
        super().__init__(name, flat, low, np.full(flat.size, np.inf))
        count = len(self.names)
        self.limits = np.full(count, self.support[0]), np.full(count, self.support[1])
        if self.fixes_low and self.fixes_high:
            self.groups = [np.arange(flat.size)]
        if not self.names:
            self.fix(start)

    @property
    def names(self) -> list[str]:
        digits = checks.digits_for(self.x[0], self.x[-1], 6)
        return [f"{self.name}({x:.{digits}g})" for x in self.points]

    def _heights(self, flat: Array) -> Array:
        low, high = self.support
        if not (self.fixes_low or self.fixes_high):
            return self.x[0] + self.unit * flat.cumsum()
        risen = self.unit * np.append(0, flat.cumsum())
        if not self.fixes_high:
            return low + risen
        if not self.fixes_low:
            return high - (risen[-1] - risen)
        if not risen[-1]:
            raise ValueError(f"The map {self.name} must rise from one end to the other.")
        return np.append(np.minimum(low + (high - low) * risen[:-1] / risen[-1], high), high)

    def value(self, flat: Array) -> TransportMap:
        return TransportMap.from_knots(self.x, self._heights(flat), self.support)

    def listed(self, flat: Array) -> Array:
        return self._heights(flat)[self.inner]

    def flat(self, value: Any) -> Array:
        if not isinstance(value, TransportMap) or not np.array_equal(value.knots[0], self.x):
            raise ValueError(f"{self.name} must be a TransportMap with the knots of its start.")
        y = value.knots[1]
        is_anchored = self.fixes_low or self.fixes_high
        return (np.diff(y) if is_anchored else np.diff(y, prepend=self.x[0])) / self.unit

    def fix(self, value: object) -> None:
        self.low = self.high = self.start
        self.limits = self.listed(self.start), self.listed(self.start)


class _NoParameters(np.ndarray):
    """An empty theta, which says what is wrong if a rule reads an entry."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int):
            raise IndexError(
                "The rule reads theta, but the model has no parameters; set initial to their "
                "starting values, as in initial = (0.0,)."
            )
        return np.asarray(self)[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(())


class Layout:
    """The parts of theta, end to end.

    Attributes
    ----------
    start, low, high : ndarray
        The solver's first point and its box, whose sides are equal where a value is held.
    """

    def __init__(
        self, initial: object, bounds: object, fixed: object, names: object = None
    ) -> None:
        self.is_named = isinstance(initial, Mapping)
        if isinstance(initial, Mapping):
            self.parts = _named(initial, bounds, fixed)
        else:
            self.parts = _in_order(initial, bounds, fixed, names)
        ends = np.cumsum([0] + [part.start.size for part in self.parts]).tolist()
        self.places = [slice(start, stop) for start, stop in zip(ends, ends[1:])]
        self.low = _joined([part.low for part in self.parts])
        self.high = _joined([part.high for part in self.parts])
        self.start = _joined([part.start for part in self.parts]).clip(self.low, self.high)

    @property
    def is_free(self) -> Array:
        return self.low < self.high

    @property
    def names(self) -> list[str]:
        """Those of the listed numbers."""
        return [name for part in self.parts for name in part.names]

    @property
    def limits(self) -> tuple[Array, Array]:
        """The bounds of the listed numbers."""
        lows, highs = ([part.limits[side] for part in self.parts] for side in (0, 1))
        return _joined(lows), _joined(highs)

    def theta(self, flat: Array) -> Theta:
        """What the rule is given."""
        if not self.is_named:
            return flat if len(flat) else flat.view(_NoParameters)
        return {part.name: part.value(flat[at]) for part, at in zip(self.parts, self.places)}

    def reported(self, flat: Array) -> Theta:
        """The same for a user to read, with Python's numbers in place of NumPy's."""
        if not self.is_named:
            return flat
        named = self.theta(flat).items()
        return {name: float(one) if isinstance(one, float) else one for name, one in named}

    def flat(self, theta: Theta) -> Array:
        """The solver's vector for a fitted theta, which is checked on the way."""
        if not self.is_named:
            flat = checks.as_finite("theta_", theta).ravel()
            checks.check_same_length("theta_", flat.size, "the list of parameters", self.low.size)
            return flat
        if not isinstance(theta, Mapping) or set(theta) != {part.name for part in self.parts}:
            raise ValueError(f"theta_ must be a dict of {[part.name for part in self.parts]}.")
        return _joined([part.flat(theta[part.name]) for part in self.parts])

    def listed(self, flat: Array) -> Array:
        return _joined([part.listed(flat[at]) for part, at in zip(self.parts, self.places)])

    def jacobian(self, flat: Array) -> Array:
        """The derivatives of the listed numbers, with a row for each of the solver's."""
        if not any(part.is_constrained for part in self.parts):
            return np.eye(flat.size)
        steps = 1e-7 * np.maximum(np.abs(flat), 1)
        perturbed = np.array([self.listed(flat + move) for move in np.diag(steps)])
        return (perturbed - self.listed(flat)) / steps[:, None]

    def names_at(self, chosen: Array) -> list[str]:
        """The parameters that these entries belong to; a tied part only if all of it is chosen."""
        names = []
        for part, at in zip(self.parts, self.places):
            if not part.is_constrained:
                names += [name for name, is_chosen in zip(part.names, chosen[at]) if is_chosen]
            elif chosen[at].size and chosen[at].all():
                names.append(part.name)
        return names

    def regularised(self, hessian: Array, ridge: float = 1e-9) -> Array:
        """The Hessian, with some added along the moves of tied entries that change nothing."""
        for part, at in zip(self.parts, self.places):
            if part.is_constrained and part.start.size:
                block = hessian[at, at]
                size = block.diagonal().max()
                block += ridge * size * np.eye(len(block))
                for group in part.groups:
                    block[np.ix_(group, group)] += block.diagonal()[group].mean()
        return hessian


def named_values(theta: Mapping[str, Any], layout: Layout | None = None) -> dict[str, float]:
    """Its numbers under their names in a summary. A function is read at the layout's knots."""
    parts = {part.name: part for part in layout.parts} if layout else {}
    named: dict[str, float] = {}
    for name, value in theta.items():
        if not callable(value):
            array = checks.as_finite(str(name), value)
            named.update(zip(Numbers(name, array, array, array).names, array.ravel().tolist()))
        elif isinstance(part := parts.get(name), (Coefficient, Increasing)):
            named.update(zip(part.names, np.ravel(value(part.points)).tolist()))
    return named


def _joined(arrays: list[Array]) -> Array:
    return np.concatenate([np.zeros(0), *arrays])


def _named(initial: Mapping[str, Any], bounds: object, fixed: object) -> list[Numbers]:
    bounds, fixed = _by_name("bounds", bounds, initial), _by_name("theta", fixed, initial)
    parts: list[Numbers] = []
    for name, start in initial.items():
        value = fixed.get(name)
        for kind in (TransportMap, TangentVector):
            if isinstance(start, kind) and value is not None:
                if not isinstance(value, kind):
                    raise TypeError(f"theta[{name!r}] must be a {kind.__name__}, as its start is.")
                start = value
        part: Numbers
        if isinstance(start, TransportMap):
            part = Increasing(name, start)
        elif isinstance(start, Simplex):
            part = Weights(name, start)
        elif isinstance(start, TangentVector):
            part = Coefficient(name, start, bounds.get(name))
        else:
            start = checks.as_finite(f"initial[{name!r}]", start)
            part = Numbers(name, start, *_box(name, start.shape, bounds.get(name)))
        if part.is_constrained and name in bounds:
            raise ValueError(f"Only numbers and arrays take bounds; remove bounds[{name!r}].")
        if value is not None:
            part.fix(value)
        parts.append(part)
    return parts


def _by_name(what: str, given: object, initial: Mapping[str, Any]) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"initial is a dict, so {what} must be one too, with any of {[*initial]}.")
    for name in given or ():
        if name not in initial:
            raise ValueError(f"{what} names {name!r}, but the parameters are {[*initial]}.")
    return given or {}


def _box(name: str, shape: tuple[int, ...], bounds: Any) -> tuple[Array, Array]:
    try:
        pair = (None, None) if bounds is None else bounds
        if isinstance(pair, list) and all(isinstance(one, tuple) for one in pair):
            pair = zip(*pair, strict=True)  # a pair for each entry, as SciPy takes them
        given = zip(pair, (-np.inf, np.inf), strict=True)
        ends = [(np.array(end, dtype=float), default) for end, default in given]
        low, high = (np.full(shape, np.where(np.isnan(end), default, end)) for end, default in ends)
    except (TypeError, ValueError):
        raise ValueError(
            f"The bounds of {name} must be a pair (low, high), such as (0, None), not {bounds!r}."
        ) from None
    if (low > high).any():
        raise ValueError(f"The bounds of {name} are {tuple(bounds)}; put the lower first.")
    return low, high


def _in_order(initial: Any, bounds: object, fixed: object, names: object) -> list[Numbers]:
    start = checks.as_finite("initial", initial).ravel()
    if isinstance(bounds, Mapping) or isinstance(fixed, Mapping):
        raise TypeError("bounds and theta can be dicts only if initial is one; or give lists.")
    if bounds is not None and any(np.shape(pair) != (2,) for pair in _listed(bounds)):
        raise ValueError(
            "bounds must be a list with a (low, high) pair for each parameter, such as "
            f"[(0, 1), (0, None)], not {bounds!r}."
        )
    labels = [f"theta[{k}]" for k in range(start.size)]
    if names is not None:
        labels = [str(name) for name in _one_for_each("names", names, start.size)]
        if len(set(labels)) < start.size:
            raise ValueError(f"names must all differ, but they are {labels}.")
    box = np.full((start.size, 2), [-np.inf, np.inf])
    if bounds is not None:
        given = np.array(_one_for_each("bounds", bounds, start.size), dtype=float).reshape(-1, 2)
        box = np.where(np.isnan(given), box, given)
    for k in np.flatnonzero(box[:, 0] > box[:, 1]):
        raise ValueError(
            f"The bounds of {labels[k]} are {tuple(box[k].tolist())}; put the lower first."
        )
    part = _Sequence(labels, start, *box.T)
    if fixed is not None:
        part.fix(_one_for_each("theta", fixed, start.size))
    return [part]


class _Sequence(Numbers):
    """The whole of a theta that is a flat list, with a name for each entry."""

    def __init__(self, labels: list[str], start: Array, low: Array, high: Array) -> None:
        super().__init__("theta", start, low, high)
        self.labels = labels

    @property
    def names(self) -> list[str]:
        return self.labels


def _listed(given: object) -> list[Any]:
    """A sequence as a list, and anything else as a list of one."""
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def _one_for_each(name: str, given: object, size: int) -> list[Any]:
    listed = _listed(given)
    if len(listed) != size:
        raise ValueError(
            f"{name} has length {len(listed)}, but the model has {size} parameter(s); give one "
            "entry for each."
        )
    return listed
