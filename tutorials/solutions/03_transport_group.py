# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 3
#
# The exercises end [the lesson](../03_transport_group.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
import sympy as sp

import transportgeo as tg

x, half = sp.Symbol("x"), sp.Rational(1, 2)
S, U = tg.TransportMap.from_sympy(x**2), tg.TransportMap.from_sympy(x**3)

# %% [markdown]
# ## 1. Undoing a multiple
#
# For a whole number it is: both undo `T` that many times. For a fraction it is not. `a * T`
# averages `T` with the diagonal vertically, and reflection turns that into a *horizontal* average
# of `-T` with the diagonal. But `(-a) * T` is the vertical one.

# %%
print("whole numbers:", tg.check(lambda T, n: (-(n * T), (-n) * T)))
print("one half:", tg.check(lambda T, a: (-(a * T), (-a) * T), S, half))
assert (-(2 * S)).isclose((-2) * S) and not (-(half * S)).isclose((-half) * S)

# %% [markdown]
# ## 2. Maps that commute
#
# Both sums are $x^6$. Halving averages a map with the diagonal, and the result is no longer a power
# of $x$. The halves do not commute.

# %%
print("S + U − (U + S):", sp.expand((S + U).expr - (U + S).expr))
gap = sp.factor((half * S + half * U).expr - (half * U + half * S).expr)
print("the same for the halves:", gap)
assert (S + U).isclose(U + S) and gap != 0

# %% [markdown]
# ## 3. Noise, in another distance
#
# It does not. The difference $\varepsilon(y) - \varepsilon(z)$ has the mean $y - z$, so its mean
# square is $(y - z)^2$ plus its variance. In $d_2$, centred noise can only push maps apart. That is
# why the condition for a stationary model is easiest to meet in $d_1$.

# %%
noises = [tg.TransportMap.from_sympy(x + sign * x * (1 - x)) for sign in [1, -1]]
before = S.distance(U, 2) ** 2
after = sum((S + noise).distance(U + noise, 2) ** 2 for noise in noises) / 2
print(f"before {before} = {float(before):.4f},  after {after} = {float(after):.4f}")
assert after > before
