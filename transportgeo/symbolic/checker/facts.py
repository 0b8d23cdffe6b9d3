"""Every fact that a proof may use, beyond algebra, the group laws and the hypotheses.

To add one, write its rule and give it a row. `identities` and `inequalities` say what each kind of
rule takes and gives. A search tries the rows in order.
"""

from __future__ import annotations

from typing import NamedTuple

from transportgeo.symbolic.checker import identities as equal
from transportgeo.symbolic.checker import inequalities as order
from transportgeo.symbolic.checker.lines import ALGEBRA
from transportgeo.symbolic.objects.invariances import CHANGE_OF_VARIABLE, REFLECTION

CHAIN_RULE = "the chain rule"
SCALAR_DERIVATIVE = "differentiation in a scalar"


class Fact(NamedTuple):
    """A theorem, with the rules by which a search uses it. In a statement, e is a noise."""

    name: str
    statement: str
    identities: tuple[equal.Identity, ...] = ()
    # Identities that lengthen an expression, and so come after all the others.
    expansions: tuple[equal.Identity, ...] = ()
    bounds: tuple[order.Bound, ...] = ()
    reductions: tuple[order.Reduction, ...] = ()
    note: tuple[str, ...] = ()  # lines of LaTeX that follow a proof, for a fact with no known name


FACTS = (
    Fact(
        "the triangle inequality",
        "‖a f + b g + …‖_q ≤ |a| ‖f‖_q + |b| ‖g‖_q + …, for up to four terms",
        bounds=(order.triangle,),
    ),
    Fact(
        "linearity of expectation",
        "E[a Y + Z] = a E[Y] + E[Z], for a fixed a",
        identities=(equal.mean_of_sum,),
        expansions=(equal.mean_of_expansion,),
    ),
    Fact(
        "the mean of centred noise",
        "E[Z e(Y)] = E[Z Y], if Y and Z are independent of e",
        identities=(equal.mean_of_noise,),
    ),
    Fact(
        "the sign argument",
        "E|e(Y) − e(Z)| = E|Y − Z| for Y and Z independent of e, as both gaps have one sign",
        identities=(equal.mean_of_gap,),
        note=(
            r"\text{The sign argument: for noise } e,\ e(y) - e(z) \text{ has the sign of } y - z,",
            r"\text{so } \mathrm{E}|e(y) - e(z)| = |\mathrm{E}[e(y) - e(z)]| = |y - z|.",
        ),
    ),
    Fact(
        "independence",
        "E[Y Z] = E[Y] E[Z], if Y and Z share no noise",
        identities=(equal.mean_of_product,),
    ),
    Fact(
        "Fubini's theorem",
        "E ∫ f = ∫ E f, if f is bounded or not negative",
        identities=(equal.mean_of_integral,),
    ),
    Fact(
        "linearity of the integral",
        "∫ (a f + g) = a ∫ f + ∫ g; this also expands d₂² and W₂²",
        identities=(equal.integral_as_norm, equal.scalar_of_integral),
        expansions=(equal.term_by_term,),
    ),
    Fact(
        REFLECTION,
        "d₁(S⁻¹, T⁻¹) = d₁(S, T)",
        identities=(equal.reflected,),
    ),
    Fact(
        CHANGE_OF_VARIABLE,
        "d_∞(F ⊕ S, F ⊕ T) = d_∞(S, T)",
        identities=(equal.changed_variable,),
    ),
    Fact(
        "Hölder's inequality",
        "|∫ f g| ≤ ‖f‖_p ‖g‖_q if 1/p + 1/q = 1; so on [0, 1] ‖f‖_q rises with q, and "
        "‖f‖₂² ≤ ‖f‖₁ ‖f‖_∞",
        bounds=(order.holder,),
    ),
    Fact(
        "Jensen's inequality",
        "φ(E Z) ≤ E φ(Z) for a norm, an absolute value, a power, exp or max; the same for a mean "
        "over an interval",
        bounds=(order.jensen,),
    ),
    Fact(
        "the Lipschitz bound",
        "|F(y) − F(z)| ≤ Lip(F) |y − z|, also under a norm; F′ ≤ Lip(F)",
        bounds=(order.lipschitz,),
    ),
    Fact(
        "the rules of Lipschitz constants",
        "Lip(S ⊕ T) ≤ Lip(S) Lip(T); Lip(a ⊙ T) = 1 − a + a Lip(T) for a in [0, 1]; "
        "Lip(T) ≥ 1 on a bounded support",
        identities=(equal.lipschitz_of_blend,),
        bounds=(order.lipschitz_of_parts,),
    ),
    Fact(
        "integration by substitution",
        "‖f ∘ F‖_q ≤ Lip(F⁻¹)^(1/q) ‖f‖_q",
        bounds=(order.substitution,),
    ),
    Fact(
        "monotonicity of maps",
        "y ≤ z gives T(y) ≤ T(z), for quantile functions too; T(y) ≤ z exactly when y ≤ T⁻¹(z)",
        bounds=(order.monotone_map,),
        reductions=(order.by_inverse,),
    ),
    Fact(
        "monotonicity of integrals",
        "f ≤ g gives ∫ f ≤ ∫ g, where each side may be a sum of integrals",
        reductions=(order.by_integrands,),
    ),
    Fact(
        "monotonicity of expectation",
        "Y ≤ Z gives E[Y] ≤ E[Z]",
        reductions=(order.by_every_outcome,),
    ),
    Fact(
        "the definition of a supremum",
        "‖f‖_∞ is the least bound of |f(x)|",
        identities=(equal.scalar_of_supremum,),
        bounds=(order.value_at_a_point,),
        reductions=(order.by_every_point,),
    ),
    # The exact algebra differentiates while the claim runs, so these two need few rules here.
    Fact(
        CHAIN_RULE,
        "(S ⊕ T)′(x) = T′(S(x)) S′(x), so (T⁻¹)′(x) = 1 / T′(T⁻¹(x))",
        identities=(equal.slope_of_inverse,),
    ),
    Fact(
        SCALAR_DERIVATIVE,
        "between two integers a ⊙ T is linear in a; ∂/∂a passes under ∫ and E of a polynomial in a",
    ),
)
ARITHMETIC = Fact(
    ALGEBRA,
    "cases of |·|, max and min; signs of factors; powers of both sides",
    reductions=(order.by_factors, order.by_branches, order.by_powers),
)
