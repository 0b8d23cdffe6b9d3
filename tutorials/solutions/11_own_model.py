# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 11
#
# The exercises end [the lesson](../11_own_model.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
import numpy as np
from scipy.interpolate import CubicSpline

import transportgeo as tg

series = tg.datasets.fertility()


class Momentum(tg.TransportModel):
    order, initial = 3, {"share": 0.0}

    def rule(self, theta, past):
        return theta["share"] * (past[2] + past[1] + past[0])


# %% [markdown]
# ## 1. Any span
#
# A steady drift needs $\theta = 1/k$. Every estimate is below that, so the trend is damped. A short
# span is noisy and a long one is out of date, and the best lie in between.


# %%
def spanning(k):
    class Span(Momentum):
        order = k

        def rule(self, theta, past):
            return theta["share"] * sum(past[::-1])

    return Span(kind="difference")


spans = {str(k): spanning(k) for k in [1, 2, 3, 5, 8, 12]}
errors = tg.backtest(spans, series, start=-20, progress=False).errors[list(spans)].mean()
for k, span in spans.items():
    speed = span.order * span.fit(series).theta_["share"]
    print(f"k = {k:>2}:  k θ = {speed:.2f},  mean error {errors[k]:.4f}")
    assert speed < 1
assert errors.idxmin() not in ("1", "12")

# %% [markdown]
# ## 2. The order of the maps
#
# It is another model, since maps do not commute. The two estimates are nearly the same, but the
# forecasts differ by about a third of the move that they predict. A year's change is small, and yet
# ragged, so it matters where a grain has got to when each change acts on it.


# %%
class Reversed(Momentum):
    def rule(self, theta, past):
        return theta["share"] * (past[0] + past[1] + past[2])


one, other = (model(kind="difference").fit(series) for model in (Momentum, Reversed))
apart = tg.wasserstein(one.forecast(), other.forecast())[0]
moved = tg.wasserstein(one.forecast(), series[-1])[0]
print(f"θ = {one.theta_['share']:.3f} and {other.theta_['share']:.3f}")
print(f"the forecasts are {apart:.4f} apart, and {moved:.4f} from the last year")
assert moved / 5 < apart < moved / 2

# %% [markdown]
# ## 3. In two dimensions
#
# `Momentum` only adds and scales, so it runs unchanged. `Spline` scales by a different amount at
# each point of the line, which has no meaning for an affine map, and `Bures` says what it cannot
# take.

# %%
laws = [tg.Gaussian([k, k % 2], [[1 + k / 4, k / 5], [k / 5, 1]]) for k in range(4)]
for _ in range(6):
    changes = [laws[k] - laws[k - 1] for k in (-3, -2, -1)]
    laws.append(laws[-1] + 0.3 * sum(changes))

share = tg.Bures(Momentum(kind="difference")).fit(laws).theta_["share"]
print(f"θ = {share:.6f}")
assert np.isclose(share, 0.3)


class Spline(tg.TransportModel):
    initial = {"beta": np.zeros(4)}

    def rule(self, theta, past):
        return past[0].modulate(CubicSpline(np.linspace(0, 1, 4), theta["beta"]))


try:
    tg.Bures(Spline()).fit(laws)
except TypeError as error:
    print(error)
