# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 3. The transport group: what holds and what fails
#
# Transport maps can be added, negated and scaled, but they are not vectors. Here the maps are
# formulas in SymPy, a library for symbolic algebra. They show which of the usual rules survive,
# with no rounding error to hide behind.

# %% [markdown]
# ## Adding is composing
#
# Take the continuous, strictly increasing maps of $[0, 1]$ onto itself. Each keeps the order, so it
# is the optimal map from any law to its push-forward. `S + T` applies `S` and then `T`, so it is
# $T(S(x))$. The identity is the zero, `-S` is the inverse function, and `T - S` is `T + (-S)`. The
# maps form a group, in which the order matters.

# %%
import matplotlib.pyplot as plt
import sympy as sp

import transportgeo as tg

x = sp.Symbol("x")
S = tg.TransportMap.from_sympy(x**2)
T = tg.TransportMap.from_sympy(2 * x - x**2)


def draw(*panels):
    _, axes = plt.subplots(1, len(panels), figsize=(9, 3.6), layout="constrained")
    for ax, maps in zip(axes, panels):
        for (name, M), line in zip(maps.items(), ["-", "--", "-.", ":"]):
            M.plot(ax=ax, label=name, linestyle=line)
        ax.set_ylabel("image of x")
        ax.legend()
    plt.show()


draw({"S": S, "T": T, "-S": -S}, {"S + T": S + T, "T + S": T + S})

print("S + T =", sp.expand((S + T).expr))
print("T + S =", sp.expand((T + S).expr))
print("   -S =", (-S).expr)

# %% [markdown]
# ## Scaling is going part of the way
#
# For $0 \le a \le 1$, `a * S` is $x + a (S(x) - x)$. Past 1 that formula may stop increasing, so
# `a * S` applies `S` a whole number of times, and then the fraction that is left. A negative $a$
# scales the inverse.

# %%
half = sp.Rational(1, 2)  # an exact fraction
draw(
    {f"{a} * S": a * S for a in [half, 1, 3 * half, 3]},
    {f"{a} * S": a * S for a in [-half, -1, -3 * half, -3]},
)

# %% [markdown]
# ## What holds
#
# `tg.check` takes a claim as a function that returns two sides. Among its arguments, capital
# letters range over maps, `a` and `b` over real numbers, and `m` and `n` over integers. A proof
# comes with its conditions.

# %%
print("associativity:", tg.check(lambda R, S, T: ((R + S) + T, R + (S + T))))
print("undoing a sum:", tg.check(lambda S, T: (-(S + T), -T - S)))
print("whole scalars:", tg.check(lambda T, m, n: ((m + n) * T, m * T + n * T)))
print("scaling twice:", tg.check(lambda T, a, b: (a * (b * T), (a * b) * T), a=(0, 1), b=(0, 1)))

# %% [markdown]
# ## What fails
#
# Two halves do not make a whole. The first half takes $x$ to a new point, and the second half
# follows the map from *there*. Scaling does not distribute over a sum either.

# %%
A, B = 3 * S, 3 * T  # steeper maps show the gaps better
draw(
    {"A": A, "A/2 + A/2": half * A + half * A},
    {"(A + B)/2": half * (A + B), "A/2 + B/2": half * A + half * B},
)

print("a sum of scalars:", tg.check(lambda T, a, b: ((a + b) * T, a * T + b * T)))
print("a sum of maps:", tg.check(lambda S, T, a: (a * (S + T), a * S + a * T)))

# %% [markdown]
# One counterexample settles a claim. Agreement in many cases does not, so when `tg.check` finds
# neither a proof nor a counterexample, it answers "not refuted".

# %% [markdown]
# ## Distances
#
# Maps have the distances $d_q(S, U) = (\int_0^1 |S(x) - U(x)|^q \, dx)^{1/q}$, written
# `S.distance(U, q)`. The default, $d_1$, is the area between two graphs. Inverting reflects both in
# the diagonal, which keeps that area. The $L^2$ distance $d_2$ has no such symmetry.

# %%
U = tg.TransportMap.from_sympy(x**3)
for q in [1, 2]:
    print(f"d_{q}(S, U) = {S.distance(U, q)},   d_{q}(-S, -U) = {(-S).distance(-U, q)}")

# %% [markdown]
# ## Inequalities
#
# A claim may also return `left <= right`. A proof names the facts that it used. Scaling by an $a$
# in $[-1, 1]$ shrinks $d_1$ by the factor $|a|$. So a process that scales its last map by such an
# $a$, again and again, forgets its start if $|a| < 1$.

# %%
print(tg.check(lambda R, S, T: S.distance(T) <= S.distance(R) + R.distance(T)))
print(tg.check(lambda S, T, a: (a * S).distance(a * T) <= abs(a) * S.distance(T), a=(-1, 1)))

# %% [markdown]
# Between maps, `<=` compares every point. Here `S` is $x^2$, which lies below the diagonal, so
# applying it first can only lower what follows.

# %%
print(tg.check(lambda E: S + E <= E))

# %% [markdown]
# ## Noise stretches a gap, but not on average
#
# The autoregression of [lesson 9](09_autoregression.py) scales a map by $a$, and then applies a
# random map $\varepsilon$, the noise. One fixed map can push two maps apart, since it stretches the
# gap wherever it is steep. So the checker refutes this claim:

# %%
print(tg.check(lambda S, T, E: (S + E).distance(T + E) <= S.distance(T)))

# %% [markdown]
# But the noise is *centred*: $\mathbb{E}\,\varepsilon(y) = y$ at every $y$. It also never
# decreases, so $\varepsilon(y) - \varepsilon(z)$ has the sign of $y - z$ in every draw, and
#
# $$
# \mathbb{E}\,|\varepsilon(y) - \varepsilon(z)|
# = |\mathbb{E}\,\varepsilon(y) - \mathbb{E}\,\varepsilon(z)| = |y - z|.
# $$
#
# Put $y = S(x)$ and $z = U(x)$, integrate over $x$, and write $\oplus$ for `+`:
#
# $$
# \mathbb{E}\,d_1(S \oplus \varepsilon, U \oplus \varepsilon) = d_1(S, U).
# $$
#
# What one draw stretches, the others shrink. Here the noise is $x + x(1 - x)$ or $x - x(1 - x)$, on
# the toss of a coin.

# %%
up, down = (tg.TransportMap.from_sympy(x + sign * x * (1 - x)) for sign in [1, -1])
draw(
    {"S": S, "U": U},
    {"S + up": S + up, "U + up": U + up},
    {"S + down": S + down, "U + down": U + down},
)

gaps = [(S + noise).distance(U + noise) for noise in [up, down]]
print(f"before: {S.distance(U)},  after: {gaps[0]} or {gaps[1]},  on average: {sum(gaps) / 2}")

# %% [markdown]
# A theorem of Zhu and Müller says that the autoregression has a *stationary* solution, one whose
# law does not change with time, when $|a| L < 1$, where $L$ bounds the mean stretch of $d_1$ by the
# noise. For all centred noise $L$ is 1, so $|a| < 1$ is enough.

# %% [markdown]
# ## Exercises
#
# 1. **Undoing a multiple.** Is `(-a) * T` always the inverse of `a * T`? Try $a = 2$ and $a = 1/2$.
# 2. **Maps that commute.** Show that `S` and `U` above commute, so that `S + U` is `U + S`. Do
#    their halves? Compare maps with `.isclose` or `tg.check`, since `==` does not compare their
#    values.
# 3. **Noise, in another distance.** Centred noise keeps $d_1$ on average. Does it keep the square
#    of $d_2$, which is `S.distance(U, 2) ** 2`? Try the noise of this lesson, and then explain the
#    result.
#
# The [solutions](solutions/03_transport_group.py) are in a notebook of their own. Or go on to
# [lesson 4](04_tangent_spaces.py).
