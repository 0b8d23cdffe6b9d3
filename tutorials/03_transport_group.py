"""
3. The transport group: what holds and what fails
=================================================

Transport maps can be added, negated and scaled, but they are not vectors. Exact maps show which
of the usual rules survive, with no rounding error to hide behind.
"""

# %%
# Adding is composing
# -------------------
# Take the continuous, strictly increasing maps of :math:`[0, 1]` onto itself. ``S + T`` applies
# ``S`` and then ``T``, the identity is the zero, and ``-S`` is the inverse function. They form a
# group, in which the order matters.

import matplotlib.pyplot as plt
import sympy as sp

import transportgeo as tg

x = sp.Symbol("x")
S = tg.TransportMap.from_sympy(x**2)
T = tg.TransportMap.from_sympy(2 * x - x**2)


def draw(*panels):
    _, axes = plt.subplots(1, len(panels), figsize=(8, 3.8), layout="constrained")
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

# %%
# Scaling is going part of the way
# --------------------------------
# For :math:`0 \le a \le 1`, ``a * S`` is :math:`x + a (S(x) - x)`. Past 1 that formula may stop
# increasing, so ``a * S`` applies ``S`` a whole number of times, and then the fraction that is
# left. A negative :math:`a` scales the inverse.

half = sp.Rational(1, 2)
draw(
    {f"{a} * S": a * S for a in [half, 1, 3 * half, 3]},
    {f"{a} * S": a * S for a in [-half, -1, -3 * half, -3]},
)

# %%
# What holds
# ----------
# ``tg.check`` takes a claim as a function that returns two sides. Capital letters range over maps,
# ``a`` and ``b`` over real numbers, and ``m`` and ``n`` over integers. A proof comes with its
# conditions.

print("associativity:", tg.check(lambda R, S, T: ((R + S) + T, R + (S + T))))
print("undoing a sum:", tg.check(lambda S, T: (-(S + T), -T - S)))
print("whole scalars:", tg.check(lambda T, m, n: ((m + n) * T, m * T + n * T)))
print("scaling twice:", tg.check(lambda T, a, b: (a * (b * T), (a * b) * T), a=(0, 1), b=(0, 1)))

# %%
# What fails
# ----------
# Two halves do not make a whole. The first half takes :math:`x` to a new point, and the second
# half follows the map from *there*. Scaling does not distribute over a sum either.

A, B = 3 * S, 3 * T  # steeper maps show the gaps better
draw(
    {"A": A, "A/2 + A/2": half * A + half * A},
    {"(A + B)/2": half * (A + B), "A/2 + B/2": half * A + half * B},
)

print("a sum of scalars:", tg.check(lambda T, a, b: ((a + b) * T, a * T + b * T)))
print("a sum of maps:", tg.check(lambda S, T, a: (a * (S + T), a * S + a * T)))

# %%
# One counterexample settles a claim. Agreement in many cases does not, so when ``tg.check`` finds
# neither a proof nor a counterexample, it answers "not refuted".
#
# Distances
# ---------
# :math:`d_1` is the area between two graphs. Inverting reflects both in the diagonal, which keeps
# that area. The :math:`L^2` distance :math:`d_2` has no such symmetry.

U = tg.TransportMap.from_sympy(x**3)
for q in [1, 2]:
    print(f"d_{q}(S, U) = {S.distance(U, q)},   d_{q}(-S, -U) = {(-S).distance(-U, q)}")

# %%
# Inequalities
# ------------
# A claim may also return ``left <= right``. A proof names the facts that it used. Scaling by at
# most 1 in size brings two maps closer, which is what makes an autoregression forget its start.

print(tg.check(lambda R, S, T: S.distance(T) <= S.distance(R) + R.distance(T)))
print(tg.check(lambda S, T, a: (a * S).distance(a * T) <= S.distance(T), a=(-1, 1)))

# %%
# The model then applies a noise map ``E``, and that can push the two apart again: where ``E`` is
# steep, it stretches the gap. So a stationary model needs a condition on its noise, as well as
# :math:`|a| < 1`.

result = tg.check(lambda S, T, E: (S + E).distance(T + E) <= S.distance(T))
print(result)

first, second, noise = (result.witness[name] for name in ["S", "T", "E"])
draw({"S": first, "T": second}, {"S + E": first + noise, "T + E": second + noise})

# %%
# Between maps, ``<=`` compares every point. Here ``S`` is :math:`x^2`, which lies below the
# diagonal, so applying it first can only lower what follows.

print(tg.check(lambda E: S + E <= E))

# %%
# Exercise
# --------
# Is ``(-a) * T`` always the inverse of ``a * T``? Try :math:`a = 2` and :math:`a = 1/2`.
#
# Solution
# --------
# For a whole number it is: both undo ``T`` that many times. For a fraction it is not. ``a * T``
# averages ``T`` with the diagonal vertically, and reflection turns that into a *horizontal*
# average of ``-T`` with the diagonal. But ``(-a) * T`` is the vertical one.

draw(
    {"-(2 * S)": -(2 * S), "(-2) * S": (-2) * S},
    {"-(A/2)": -(half * A), "(-1/2) * A": (-half) * A},
)

print("whole numbers:", tg.check(lambda T, n: (-(n * T), (-n) * T)))
print("one half:", tg.check(lambda T, a: (-(a * T), (-a) * T), S, half))
