"""Write a word out as a formula, or apply it to a point."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise, product

import sympy as sp

from transportgeo.symbolic.calculus import sizes
from transportgeo.symbolic.calculus.constants import at_most, between, compare, extreme, limit_at
from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.inverses import generalised_inverse, invert
from transportgeo.symbolic.calculus.monotone import value_at
from transportgeo.symbolic.calculus.nodes import (
    Bound,
    Opaque,
    Tag,
    X,
    is_infinite,
    is_undefined,
    switches,
    symbols_behind,
)
from transportgeo.symbolic.calculus.norms import by_branch
from transportgeo.symbolic.calculus.signs import assemble, clear_of_poles, merged, pieces
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.objects import words
from transportgeo.symbolic.objects.recording import assume, in_claim
from transportgeo.symbolic.objects.words import Atom, Formula, Multiple, Span, Word, join, letter

WHOLE_LINE: Span = (-sp.oo, sp.oo)
LEVELS: Span = (sp.S.Zero, sp.S.One)


def flatten(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, *, continuous: bool = False) -> sp.Expr:
    """Rewrite with one level of branches, keeping the value at each jump and at both ends."""
    try:
        parts = pieces(expr, lo, hi)
        if continuous or not expr.has(sp.Piecewise):
            return assemble(parts)
        rows = []
        if not is_infinite(lo) and compare(
            first := value_at(expr, lo), limit_at(parts[0].expr, lo, 1)
        ):
            rows.append((first, sp.Le(X, lo)))
        for part, following in zip(parts, [*parts[1:], None]):
            value = sp.oo if is_infinite(part.hi) else value_at(expr, part.hi)
            if is_infinite(value) or compare(value, limit_at(part.expr, part.hi, -1)) == 0:
                rows.append((part.expr, sp.Le(X, part.hi)))
                continue
            rows.append((part.expr, sp.Lt(X, part.hi)))
            if following is None or compare(value, limit_at(following.expr, part.hi, 1)):
                rows.append((value, sp.Le(X, part.hi)))
        kept = [row for row, after in pairwise(rows) if row[0] != after[0]]
        return sp.Piecewise(*kept, (rows[-1][0], True))
    except Undecided:
        return tidy(expr)


def _compose(outer: sp.Expr, inner: sp.Expr) -> sp.Expr:
    if isinstance(inner, sp.Piecewise):
        return sp.Piecewise(*((_compose(outer, branch), test) for branch, test in inner.args))
    return outer.xreplace({X: inner})


def symbols_inside(word: Word) -> set[sp.Symbol]:
    """Return the scalars and the unknown maps in a word, however deep they lie."""
    found = symbols_behind(sp.Tuple(*words.symbols_of(word), *(times for _, times in word)))
    for atom, _ in word:
        if isinstance(atom, Multiple):
            found |= symbols_inside(atom.word)
        elif atom.restricts or (isinstance(atom, Formula) and atom.inverse_of):
            found |= symbols_inside(atom.restricts or getattr(atom, "inverse_of", ()))
        elif isinstance(atom, words.Unknown) and atom.expr is None:
            found.add(_tag(atom))
    return found - {X}


@lru_cache(maxsize=4_096)
def _tag(atom: Atom) -> Tag:
    tag, word = Tag("map"), letter(atom)
    tag.atom, tag.continuous = atom, words.is_invertible(word)
    tag.is_noise = isinstance(atom, words.Unknown) and atom.is_noise
    simple = isinstance(atom, words.Unknown) and not atom.restricts and atom.expr is None
    tag.hidden = frozenset(() if simple else symbols_inside(word))
    tag.twin = Bound("map")
    tag.twin.tag = tag
    if isinstance(atom, words.Unknown):
        tag.domain, tag.image = atom.domain, atom.image
    else:
        tag.domain = tag.image = WHOLE_LINE if words.has_tails(word) else domain(word)
    return tag


def _spans(atom: Atom, times: sp.Expr) -> tuple[Span, Span]:
    """Return the domain and the image of one step."""
    if not times.is_Integer or (isinstance(atom, Multiple) and atom.kind == "opaque"):
        start = end = WHOLE_LINE if words.has_tails(letter(atom)) else domain(letter(atom))
    elif isinstance(atom, Multiple):
        start = domain(atom.word)
        end = image(letter(atom), *start)
    else:
        start, end = atom.domain, atom.image
    return (end, start) if times == -1 else (start, end)


def unfold(atom: Atom, times: sp.Expr) -> Word | None:
    """Rewrite the inverse of a blend of inverses so that only one inverse is left.

    With U increasing, (1 - a) x + a U⁻¹(x) is (1 - a) U(s) + a s at s = U⁻¹(x).
    """
    if times != -1 or not isinstance(atom, Multiple) or atom.kind != "blend":
        return None
    if not all(n.is_negative for _, n in atom.word):
        return None
    forward = words.reverse(atom.word)
    return join(letter(Multiple(1 - atom.scalar, forward, "blend"), times), forward)


@lru_cache(maxsize=4_096)
def step_formula(atom: Atom, times: sp.Expr) -> tuple[sp.Expr, Span, Span]:
    """Return the formula of one step on its own domain, with that domain and its image."""
    start, end = _spans(atom, times)
    if isinstance(atom, words.Unknown) and atom.expr is not None and times == 1:
        return atom.expr, start, end
    if words.is_opaque(letter(atom, times)):
        return Opaque(_tag(atom), times, X), start, end
    forward = (
        atom.expr if isinstance(atom, Formula) else formula(letter(atom), *domain(letter(atom)))
    )
    return (forward if times == 1 else invert(forward, *end)), start, end


def _reaching(atom: Atom, times: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    """Return the formula of one step for arguments from lo to hi."""
    expr, start, end = step_formula(atom, times)
    if not words.has_tails(letter(atom)) or (lo, hi) == start:
        return expr
    below = [] if at_most(start[0], lo) else [(X - start[0] + end[0], sp.Lt(X, start[0]))]
    above = [] if at_most(hi, start[1]) else [(X - start[1] + end[1], sp.Gt(X, start[1]))]
    return sp.Piecewise(*below, *above, (expr, True))


def _is_blend(atom: Atom, times: sp.Expr) -> bool:
    return isinstance(atom, Multiple) and atom.kind == "blend" and times == 1


def blend(share: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """Return the point a share of the way from start to end."""
    infinite = [value for value in (start, end) if is_infinite(value)]
    return infinite[0] if infinite else (1 - share) * start + share * end


@lru_cache(maxsize=8_192)
def _last_step(word: Word, lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    if not word:
        return X
    atom, times = word[-1][0], words.unit(word[-1][1])
    before = join(word, letter(atom, -times))
    if (unfolded := unfold(atom, times)) is not None:
        return _unsigned_formula(join(before, unfolded), lo, hi)
    inner = _last_step(before, lo, hi)
    if isinstance(atom, Multiple) and _is_blend(atom, times):
        # Joining the words first lets the start of the scaled map cancel what came before it.
        expr = blend(atom.scalar, inner, _unsigned_formula(join(before, atom.word), lo, hi))
    else:
        reach = image(before, lo, hi) if words.has_tails(letter(atom)) else (lo, hi)
        expr = _compose(_reaching(atom, times, *reach), inner)
    return flatten(sizes.checked(expr), lo, hi, continuous=words.is_invertible(word))


def _unsigned_formula(word: Word, lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    # Building each prefix in turn keeps the recursion shallow, and meets a limit early.
    prefix: Word = ()
    for step in words.steps(word):
        prefix = join(prefix, (step,))
        _last_step(prefix, lo, hi)
    return _last_step(word, lo, hi)


def _with_signs(word: Word, signs: dict[sp.Expr, int]) -> Word:
    parts = []
    for atom, times in word:
        if isinstance(atom, Multiple):
            atom = replace(atom, word=_with_signs(atom.word, signs))
            if atom.kind == "signed":
                sign = signs[atom.scalar]
                atom = Multiple(
                    sign * atom.scalar, atom.word if sign > 0 else inverse(atom.word), "blend"
                )
        parts.append(letter(atom, times))
    return join(*parts)


def _by_signs(compute: Callable[..., sp.Expr], *given: Word) -> sp.Expr:
    """Compute once for each sign of the scalars whose sign is unknown."""
    every = (atom for word in given for atom in words.atoms(word))
    signed = (a.scalar for a in every if isinstance(a, Multiple) and a.kind == "signed")
    scalars = list(dict.fromkeys(signed))
    if not scalars:
        return compute(*given)
    fix = "declare the symbols with positive=True or negative=True"
    sizes.check_size("The number of scalars of unknown sign", len(scalars), sizes.MAX_SIGNED, fix)
    rows = []
    for signs in product((1, -1), repeat=len(scalars)):
        tests = (
            (a >= 0) & (a <= 1) if s > 0 else (a >= -1) & (a < 0) for a, s in zip(scalars, signs)
        )
        resolved = (_with_signs(word, dict(zip(scalars, signs))) for word in given)
        rows.append((compute(*resolved), sp.And(*tests)))
    return sp.Piecewise(*rows)


def formula(word: Word, lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    """Return the formula in X of a word, valid from lo to hi."""
    return _by_signs(lambda signed: _unsigned_formula(signed, lo, hi), word)


def _advance(word: Word, point: sp.Expr) -> sp.Expr:
    for atom, times in words.steps(word):
        if isinstance(atom, Multiple) and _is_blend(atom, times):
            point = blend(atom.scalar, point, _advance(atom.word, point))
        elif (unfolded := unfold(atom, times)) is not None:
            point = _advance(unfolded, point)
        else:
            start, end = _spans(atom, times)
            if point in start or is_infinite(point):
                point = end[start.index(point)] if point in start else point
            else:
                point = value_at(_reaching(atom, times, point, point), point)
        point = tidy(point)
    return point


def advance(word: Word, point: sp.Expr) -> sp.Expr:
    """Apply a word to an exact point."""
    return _by_signs(lambda signed: _advance(signed, point), word)


@lru_cache(maxsize=4_096)
def image(word: Word, lo: sp.Expr, hi: sp.Expr) -> Span:
    """Return where a word takes the ends of an interval."""
    spans = {
        span
        for a in words.atoms(word)
        if not isinstance(a, Multiple)
        for span in (a.domain, a.image)
    }
    return (lo, hi) if spans <= {(lo, hi)} else (advance(word, lo), advance(word, hi))


def may_lose_a_tail(word: Word) -> bool:
    """Tell whether a word mixes a bounded law with an unbounded one, by a symbolic share.

    `image` then gives an infinite end, which is wrong where the share of that tail is 0.
    """
    for atom in words.atoms(word):
        if not isinstance(atom, Multiple):
            if atom.restricts and may_lose_a_tail(atom.restricts):
                return True
        elif atom.scalar.free_symbols and words.has_tails(atom.word):
            start = domain(atom.word)
            ends = zip(start, image(atom.word, *start))
            if any(is_infinite(before) != is_infinite(after) for before, after in ends):
                return True
    return False


def hull(*spans: Span) -> Span:
    """Return the least interval that holds the others."""
    return extreme((lo for lo, _ in spans), -1), extreme((hi for _, hi in spans), 1)


@lru_cache(maxsize=4_096)
def domain(word: Word) -> Span:
    """Return an interval beyond which every letter of the word has slope 1."""
    if not words.has_tails(word):
        plain = (atom.domain for atom in words.atoms(word) if not isinstance(atom, Multiple))
        return next(plain, WHOLE_LINE)
    spans: list[Span] = []
    before: Word = ()
    for atom, times in words.steps(word):
        if isinstance(atom, Multiple) and atom.kind == "signed":
            start = hull(domain(atom.word), domain(inverse(atom.word)))
        else:
            start = _spans(atom, times)[0]
        if not spans or start != image(before, *hull(*spans)):
            spans.append(image(inverse(before), *start))
        before = join(before, letter(atom, times))
    return hull(*spans)


def inverse(word: Word) -> Word:
    """Invert a word. Flats and jumps swap, and such an inverse does not cancel its map."""
    if words.is_invertible(word):
        return words.reverse(word)
    first, times = word[0]
    if len(word) == times == 1 and isinstance(first, Formula) and first.inverse_of:
        return first.inverse_of
    start = domain(word)
    end = image(word, *start)
    parts = generalised_inverse(formula(word, *start), start, end)
    expr = sp.Piecewise(
        (start[0], sp.Le(X, end[0])), (start[1], sp.Ge(X, end[1])), (assemble(parts), True)
    )
    atom = Formula(flatten(expr, *end), end, start, False, words.condition_of(word))
    return letter(replace(atom, tails=words.has_tails(word), inverse_of=word))


@lru_cache(maxsize=1_024)
def on_levels(word: Word) -> Word:
    """Return a word that equals a quantile function on (0, 1), and has slope 1 beyond.

    The word of ``mu + T`` goes on as T does, of which a map between distributions knows nothing.
    """
    leaves = (atom for atom in words.atoms(word) if not isinstance(atom, Multiple))
    ends = image(word, *LEVELS)
    with suppress(Undecided):
        if ends == WHOLE_LINE or (all(atom.tails for atom in leaves) and domain(word) == LEVELS):
            return word
    invertible = words.is_invertible(word)
    if not words.is_opaque(word):
        expr, condition = formula(word, *LEVELS), words.condition_of(word)
        return letter(Formula(expr, LEVELS, ends, invertible, condition, True, restricts=word))
    if not invertible:
        raise Undecided("A distribution with atoms or gaps has no unknown form.")
    return letter(words.Unknown(sp.Dummy("quantile"), LEVELS, ends, tails=True, restricts=word))


def confined(word: Word, span: Span) -> Word | None:
    """Return a map between distributions as a map of an interval, or None if it is not one."""
    lo, hi = domain(word) if word else span
    if not (at_most(span[0], lo) and at_most(hi, span[1]) and image(word, *span) == span):
        return None
    parts, reach = [], span
    for atom, times in words.steps(word):
        part = letter(atom, times)
        # Where a letter needs no tail, it is the word that it restricts, and that may cancel.
        inner = None if isinstance(atom, Multiple) else atom.restricts
        if inner and times.is_Integer and reach == _spans(atom, times)[0]:
            part = words.power(inner, times)
        parts.append(part)
        reach = image(letter(atom, times), *reach)
    return join(*parts)


def break_points(word: Word, lo: sp.Expr, hi: sp.Expr) -> list[sp.Expr]:
    """Return the points where the formula changes, or none if they cannot be found."""
    with suppress(Undecided):
        return [part.hi for part in merged(pieces(formula(word, lo, hi), lo, hi))[:-1]]
    return []


def difference(first: Word, second: Word, lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    """Return the formula of one word minus that of another."""
    return _by_signs(
        lambda a, b: _unsigned_formula(a, lo, hi) - _unsigned_formula(b, lo, hi), first, second
    )


def lower_at_jumps(expr: sp.Expr) -> sp.Expr:
    """Give a function on (0, 1) the lower value at each jump, as a quantile function has."""
    return by_branch(expr, lambda branch: assemble(pieces(branch, *LEVELS)))


def left_continuous(expr: sp.Expr) -> sp.Expr:
    """Apply `lower_at_jumps` if the jumps can be found. They carry no mass."""
    with suppress(Undecided):
        return lower_at_jumps(expr)
    return expr


@lru_cache(maxsize=1_024)
def _derivative_by_piece(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    *first, last = merged(pieces(expr, lo, hi))
    rows = ((tidy(part.expr.diff(X)), sp.Lt(X, part.hi)) for part in first)
    return sp.Piecewise(*rows, (tidy(last.expr.diff(X)), True))


def right_derivative(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    """Differentiate piece by piece, taking the slope to the right of each kink."""
    try:
        return _derivative_by_piece(expr, lo, hi)
    except Undecided:
        if in_claim() and list(switches(expr)):  # a kink might get the slope to its left
            raise
        return expr.diff(X)


def slope_at(slope: sp.Expr, point: sp.Expr, hi: sp.Expr) -> sp.Expr:
    """Evaluate a derivative, which may be infinite, from the right or at the top from the left."""
    if in_claim():
        assume(clear_of_poles(slope, point))
    if not is_undefined(value := value_at(slope, point)):
        return tidy(value)
    # The slope of a non-decreasing function can only blow up toward plus infinity.
    if value == sp.zoo:
        return sp.oo
    if point == hi:
        return limit_at(pieces(slope, between(-sp.oo, hi), hi)[-1].expr, hi, -1)
    return limit_at(pieces(slope, point, hi)[0].expr, point, 1)
