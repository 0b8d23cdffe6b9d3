"""Prove or refute a claim about maps, scalars and distributions."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.algebra import checks
from transportgeo.symbolic.calculus.deadlines import OutOfTime, within
from transportgeo.symbolic.calculus.nodes import Ranged, Slope
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.cases import CaseSearch
from transportgeo.symbolic.checker.claims import Claim
from transportgeo.symbolic.checker.facts import FACTS
from transportgeo.symbolic.checker.generic import is_tested_python
from transportgeo.symbolic.checker.hypotheses import read_hypotheses
from transportgeo.symbolic.checker.lines import (
    CALCULATION,
    DEFINITIONS,
    HYPOTHESIS,
    Line,
    Statement,
)
from transportgeo.symbolic.checker.literals import LiteralReader, noticing_floats
from transportgeo.symbolic.checker.problems import QuantifiedClaim
from transportgeo.symbolic.checker.proofs import Prover
from transportgeo.symbolic.checker.sides import compare_sides
from transportgeo.symbolic.checker.steps import Entry, numbered
from transportgeo.symbolic.checker.verdict import Verdict
from transportgeo.symbolic.objects.inputs import ROUNDING_FIX
from transportgeo.symbolic.objects.recording import Inconclusive

MAX_CASES = 100_000
_MAX_BRANCHES = 64  # of one proof
_CASES_AFTER_PROOF = 8
_UNSATISFIED = "since no case was found that satisfies the hypotheses"


class _Branch(NamedTuple):
    """The proof for some values of the variables, or for some unknowns."""

    line: Line
    assumed: Boolean  # of the user's own symbols
    chosen: Sequence[Any]
    solved: bool = False  # whether an equation among the hypotheses has replaced an argument


def _prove_branch(problem: QuantifiedClaim, chosen: Sequence[Any]) -> list[_Branch] | None:
    changes, given = problem.solve(chosen)
    statements = problem.claim.run_on_unknowns(problem.values(chosen, changes))
    if statements is None or not problem.claim.is_generic:
        return None
    prover, branches = Prover(read_hypotheses(given)), []
    for sides in statements:  # one for each outcome of a noise that is given
        conditions = sp.And.make_args(sides.assumed)
        own = [condition for condition in conditions if not condition.atoms(sp.Dummy)]
        if not all(prover.always_holds(c) for c in conditions if c not in own):
            return None
        if not isinstance(line := compare_sides(sides, prover), Line):
            return None
        branches.append(_Branch(line, sp.And(*own), chosen, bool(changes)))
    return branches


def _prove(problem: QuantifiedClaim) -> Verdict | None:
    """Run the claim on unknowns, first over whole ranges and then over their parts."""
    with suppress(Exception):  # unknowns cannot do all that values can; cases show real faults
        problem.narrow()
    tried = 0
    for split in (False, True) if problem.claim.is_generic and problem.variables else ():
        options = [list(v.unknowns(problem.domain, split=split)) for v in problem.variables]
        if tried < (count := math.prod(map(len, options))) <= _MAX_BRANCHES:
            tried, branches = count, []
            with suppress(Exception):
                for chosen in product(*options):
                    if (found := _prove_branch(problem, chosen)) is None:
                        break
                    branches += found
                else:
                    return _proved(problem, branches, [len(option) > 1 for option in options])
    return None


def _range_of(value: sp.Expr) -> sp.Set:
    return sp.Interval(*value.bounds) if isinstance(value, Ranged) else sp.FiniteSet(value)


def _entries(
    problem: QuantifiedClaim, branches: Sequence[_Branch], split: Sequence[bool]
) -> Iterable[Entry]:
    proofs = []
    for line, _, chosen, _ in branches:
        rows = zip(problem.variables, chosen, split)
        case = {sp.Symbol(v.name): _range_of(value) for v, value, is_split in rows if is_split}
        proofs.append((line, problem.names(chosen, line.left, line.right), case))
    for entry in numbered(proofs):
        solved = entry.fact == DEFINITIONS and any(branch.solved for branch in branches)
        yield entry._replace(fact=f"{DEFINITIONS} and {HYPOTHESIS}") if solved else entry


def _proved(
    problem: QuantifiedClaim, branches: Sequence[_Branch], split: Sequence[bool]
) -> Verdict:
    lines = [line for branch in branches for line in branch.line.in_order()]
    used = sorted(fact.name for fact in FACTS if any(fact.name in line.fact for line in lines))
    notes = ["under the hypotheses"] if problem.hypotheses else []
    if any(sp.Tuple(line.left, line.right).has(Slope) for line in lines):
        notes.append("where the maps have finite positive derivatives")
    if (assumed := sp.And(*(branch.assumed for branch in branches))) != sp.true:
        notes.append(f"when {assumed}")
    if len(branches) > _MAX_BRANCHES:  # a long list of cases
        line = replace(branches[0].line, fact=f"{CALCULATION} in each case", uses=())
        branches, split = [branches[0]._replace(line=line)], [False] * len(split)
    entries = tuple(_entries(problem, branches, split))
    scope = problem.scope(proved=True)
    condition = ", ".join(filter(None, [scope and f"for all {scope}", *notes]))
    return Verdict("proved", condition, facts=tuple(used), _entries=entries)


def _not_refuted(problem: QuantifiedClaim, count: int, reason: str = "") -> Verdict:
    scope = problem.scope(proved=False)
    return Verdict(
        "not refuted", ", ".join(filter(None, [scope and f"among {scope}", reason])), count
    )


def _outcome(problem: QuantifiedClaim, proof: Verdict | None, cases: CaseSearch) -> Verdict:
    """Weigh a proof and the cases. With no proof, only a full list of cases can be one."""
    findings, refusal = cases.findings, cases.refusal
    if findings and isinstance(last := findings[-1].result, Verdict) and findings[-1].refutes:
        return replace(last, cases=len(findings))
    is_defined = findings or cases.out_of_time or isinstance(refusal, Undecided)
    if proof and cases.satisfied and is_defined:
        return replace(proof, cases=len(findings))
    if cases.out_of_time:
        unmet = "" if cases.satisfied else f"{_UNSATISFIED} "
        return _not_refuted(problem, len(findings), f"{unmet}before the time ran out")
    if not findings and isinstance(refusal, Inconclusive):
        return _not_refuted(problem, 0, f"since {refusal}")
    if not cases.satisfied and (cases.excluded or isinstance(refusal, Undecided | None)):
        return _not_refuted(problem, 0, _UNSATISFIED)
    if not findings:
        raise refusal or ValueError("A variable of the claim has no values to try.")
    proofs = [
        _Branch(f.result, f.assumed, f.chosen) for f in findings if isinstance(f.result, Line)
    ]
    sizes = (len(variable.over) for variable in problem.variables)
    if problem.is_listed and len(proofs) + cases.excluded == math.prod(sizes):
        proof = _proved(problem, proofs, [True] * len(problem.variables))
        return replace(proof, cases=len(findings))
    reason = "" if problem.variables else "since the sides are beyond exact comparison"
    if not is_tested_python():
        reason = "since the checker was not tested on this version of Python"
    return _not_refuted(problem, len(findings), reason)


def _stated(problem: QuantifiedClaim, verdict: Verdict, terms: Sequence[Statement]) -> Verdict:
    """Add the claim and its hypotheses, as they were written."""
    if not terms:
        return verdict
    names = problem.names(())
    plain = [Statement(names.plain(a), relation, names.plain(b)) for a, relation, b in terms]
    return replace(verdict, _claim=plain[0], _hypotheses=tuple(dict.fromkeys(plain[1:])))


def _verdict(problem: QuantifiedClaim, most: int, deadline: float) -> Verdict:
    """Look for a proof in half of the time, and then for a counterexample."""
    proof = None
    with suppress(OutOfTime):
        proof = within((deadline - time.monotonic()) / 2, lambda: _prove(problem))
    # After a proof, a few cases show whether the claim is defined anywhere, and guard the proof.
    cases = CaseSearch(
        problem, min(most, _CASES_AFTER_PROOF) if proof else most, proved=bool(proof)
    )
    cases.run(deadline - time.monotonic())
    verdict = _outcome(problem, proof, cases)
    if verdict.status == "not refuted" and cases.out_of_time:
        return verdict
    with suppress(OutOfTime, Undecided):
        return within(deadline - time.monotonic(), lambda: _stated(problem, verdict, cases.written))
    return verdict


def check(
    claim: Callable[..., Any],
    /,
    *values: Any,
    support: Any = ...,
    cases: int = 100,
    seconds: float = 20,
    assume: Callable[..., Any] | None = None,
    **named: Any,
) -> Verdict:
    """Prove an equation or an inequality, or find an exact counterexample.

    Parameters
    ----------
    claim : callable
        Returns a pair of maps, of distributions or of numbers that it says are equal; or
        ``left <= right`` between numbers or maps; or ``left < right`` between numbers.
        An argument that is given no value ranges over all maps if its name is capitalised or is
        f, g or h; over distributions if it is mu, nu or rho; over the integers if k, m or n; over
        the support if x or y; and otherwise over the real numbers.
    *values, **named
        For an argument of the claim, either its value (an exact map, an exact distribution or a
        number) or its range: a pair ``(low, high)``, a list, ``int``, ``float``, a SymPy
        interval, a symbol with assumptions, ``TransportMap``, ``Distribution`` or ``Noise``. A
        symbol of a given map or distribution takes the value or range of the keyword of its name.
    support : pair or None, optional
        Of the maps that range. By default that of the given maps, or else (0, 1).
    cases : int, optional
        The most exact cases to compare.
    seconds : float, optional
        The time limit. A claim that is still open then is "not refuted".
    assume : callable, optional
        The hypotheses. It takes any of the claim's arguments by name, and returns what a claim
        may, or a list of those. A witness satisfies them, and a proof needs a case that does.

    Returns
    -------
    Verdict
        "proved", with its steps; "refuted", with a witness; or "not refuted in N cases".
        No number of cases that agree makes a proof.

    Examples
    --------
    >>> check(lambda S, T: (-(S + T), -T - S))
    proved for all strictly increasing continuous maps S, T of [0, 1]
    >>> check(lambda T, a, b: (a * (b * T), (a * b) * T), a=(0, 1), b=(0, 1)).verdict
    'proved'
    >>> check(lambda R, S, T: S.distance(T) <= S.distance(R) + R.distance(T)).facts
    ('the triangle inequality',)
    >>> check(lambda T, a, b: ((a + b) * T, a * T + b * T))
    refuted
      T = x**2, a = 1/2, b = 1/2
      left - right = -x**4/8 - x**3/4 + 5*x**2/8 - x/4, which is not 0 at x = 1/2
    """
    cases = checks.as_count("cases", cases, most=MAX_CASES)
    if not checks.is_scalar(seconds) or not seconds > 0:
        raise ValueError(f"seconds must be a positive number, not {seconds!r}.")
    deadline = time.monotonic() + float(seconds)
    functions = [] if assume is None else assume if isinstance(assume, (list, tuple)) else [assume]
    verdicts = []
    for binary in (False, True):
        reader = LiteralReader(binary=binary)
        stated = Claim(claim, reader), [Claim(each, reader, "assume") for each in functions]
        problem = QuantifiedClaim(*stated, *reader.read((values, named, support)))
        with noticing_floats():
            verdicts.append(_verdict(problem, cases, deadline))
        if not reader.ambiguous or verdicts[0].status == "not refuted":
            break
    if verdicts[0].status != verdicts[-1].status:
        reason = f"since it may depend on the last digits of a float; {ROUNDING_FIX}"
        return Verdict("not refuted", reason, verdicts[0].cases)
    return verdicts[0]
