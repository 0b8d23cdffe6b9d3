"""Series with known structure, and an ATM in plain NumPy to compare the fitter with."""

import numpy as np

import transportgeo as tg

BASE = np.array([-2.0, -0.5, 0.0, 0.4, 3.0])
X = np.linspace(0, 1, 41)


def shifted(locations, index=None):
    """One skewed shape, moved to each location."""
    table = np.asarray(locations)[:, None] + BASE
    return tg.DistributionSeries.from_quantiles(np.linspace(0, 1, 5), table, index)


def locations(series):
    return series.quantile(0.5)


def autoregression(coefficients, n, seed):
    rng, p = np.random.default_rng(seed), len(coefficients)
    values = np.zeros(n + 50)
    for t in range(p, values.size):
        values[t] = values[t - p : t][::-1] @ coefficients + rng.normal()
    return values[50:]


def sampled(n, seed, size=60):
    """Samples of unequal sizes from a law whose location and scale wander."""
    rng = np.random.default_rng(seed)
    centres, spreads = (
        autoregression([0.6], n, seed),
        np.exp(0.2 * autoregression([0.5], n, seed + 1)),
    )
    return [c + s * rng.normal(size=size + rng.integers(20)) for c, s in zip(centres, spreads)]


def rainfall(n, seed):
    rng = np.random.default_rng(seed)
    return [
        rng.gamma(0.6, 8, 90).round(1) * (rng.random(90) > rng.uniform(0.55, 0.8)) for _ in range(n)
    ]


def scale(a, knots, x):
    """``a * T`` at the points x, for the map with these values at evenly spaced points."""
    grid = np.linspace(0, 1, len(knots))
    source, target = (grid, knots) if a >= 0 else (knots, grid)
    for done in range(int(np.ceil(abs(a)))):
        x = x + min(abs(a) - done, 1) * (np.interp(x, source, target) - x)
    return x


def predict(alpha, table, i, x):
    for lag in range(len(alpha), 0, -1):
        x = scale(alpha[lag - 1], table[i - lag], x)
    return x


def atm_table(alpha, n, seed, noise=0.6, x=X):
    """Maps of [0, 1] at the points x, from an ATM with centred noise."""
    rng = np.random.default_rng(seed)
    table = np.tile(x, (n + 20, 1))
    for i in range(len(alpha), len(table)):
        y = predict(alpha, table, i, x)
        for k in rng.permutation([1, 2, 3]):
            y = y + noise * rng.uniform(-1, 1) * np.sin(np.pi * k * y) / (np.pi * k)
        table[i] = np.concatenate([[0], np.maximum.accumulate(y[1:-1]).clip(0, 1), [1]])
    return table[20:]


def as_maps(table):
    return tg.TransportSeries([tg.TransportMap.from_knots(X, row, (0, 1)) for row in table])


def lebesgue_losses(alphas, table, points=150):
    """The loss at each row of ``alphas``, by the midpoint rule."""
    alphas = np.atleast_2d(alphas)
    x, p = (np.arange(points) + 0.5) / points, alphas.shape[1]
    total = np.zeros(len(alphas))
    for i in range(p, len(table)):
        y = np.tile(x, (len(alphas), 1))
        for lag in range(p, 0, -1):
            a = alphas[:, lag - 1, None]
            for done in range(int(np.ceil(np.abs(a).max()))):
                there = np.where(
                    a >= 0, np.interp(y, X, table[i - lag]), np.interp(y, table[i - lag], X)
                )
                y = y + np.clip(np.abs(a) - done, 0, 1) * (there - y)
        total += np.mean((y - np.interp(x, X, table[i])) ** 2, axis=1)
    return total / (len(table) - p)


def brute_force_loss(table, p):
    """The least loss on a grid over [-1.5, 1.5]^p, refined around its six best points."""

    def lattice(side):
        return np.stack(np.meshgrid(*[side] * p), axis=-1).reshape(-1, p)

    grid = lattice(np.linspace(-1.5, 1.5, 13))
    best = grid[np.argsort(lebesgue_losses(grid, table, 24))[:6]]
    moves = lattice([-1, 0, 1])
    for step in np.repeat(0.125 / 2.0 ** np.arange(6), 2):
        trials = best[:, None] + step * moves
        losses = lebesgue_losses(trials.reshape(-1, p), table, 40).reshape(len(best), -1)
        best = np.unique(trials[np.arange(len(best)), losses.argmin(axis=1)], axis=0)
    return lebesgue_losses(best, table).min()


def _one_of(values, shares):
    return lambda rng, shape: rng.choice(values, shape, p=shares)


def _spiked(share, atom, rest):
    return lambda rng, shape: np.where(rng.random(shape) < share, atom, rest(rng, shape))


# How to draw samples, an atom, and its true share.
WITH_ATOMS = {
    "Poisson(3), at 3": (lambda rng, shape: rng.poisson(3, shape), 3, 4.5 * np.exp(-3)),
    "Poisson(0.3), at 0": (lambda rng, shape: rng.poisson(0.3, shape), 0, np.exp(-0.3)),
    "counts, extra zeros": (
        _spiked(0.6, 0, lambda rng, shape: rng.poisson(4, shape)),
        0,
        0.6 + 0.4 * np.exp(-4),
    ),
    "ratings, at 5": (_one_of([1, 2, 3, 4, 5], [0.05, 0.05, 0.1, 0.2, 0.6]), 5, 0.6),
    "ratings, at 4": (_one_of([1, 2, 3, 4, 5], [0.02, 0.03, 0.05, 0.4, 0.5]), 4, 0.4),
    "0 and 1": (_one_of([0, 1], [0.9, 0.1]), 1, 0.1),
    "claims, 90% zeros": (_spiked(0.9, 0, lambda rng, shape: rng.lognormal(7, 1, shape)), 0, 0.9),
    "rain, 70% dry": (_spiked(0.7, 0, lambda rng, shape: rng.gamma(0.7, 8, shape)), 0, 0.7),
    "a cap": (lambda rng, shape: np.minimum(rng.normal(90, 10, shape), 100), 100, 0.158655),
    "a 40-hour week": (_spiked(0.35, 40, lambda rng, shape: rng.normal(38, 9, shape)), 40, 0.35),
}


def share_at(atom):
    return lambda laws: laws.cdf(atom) - laws.cdf(atom - 1e-9)
