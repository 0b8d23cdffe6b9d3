"""The labels of quantile levels."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from transportgeo.io.words import fold

_DIGITS = r"(?:\d*[.,])?\d+(?:e-\d+)?"
_SHARE = r"0?[.,]\d+|\d(?:\.\d+)?e-\d+"
_VARIABLE = r"(?:\D+[ _.-])?"  # as in "load_p10"
_PERCENTILE = r"p|pct\.?|pctl|pctile|perc|percentile|perzentil|%ile"
_LEVEL = re.compile(
    rf"(?:x|{_VARIABLE}(?:q|p|quantile))?[ _]?(?P<share>{_SHARE})"
    r"|(?:q(?=[01]\.0))?(?P<end>[01](?:\.0)?)"
    rf"|{_VARIABLE}(?:q|quantile)[ _]?(?P<whole>\d{{1,3}})"
    rf"|{_VARIABLE}(?:{_PERCENTILE}|q)[ _-]?(?P<before>\d+(?:[.,]\d+)?)"
    r"|x?(?P<after>\d+(?:[.,]\d+)?)[ _]?"
    rf"(?:%(?:[ -]?quantile?)?|(?:st|nd|rd|th|\.)(?:[ _]?(?:{_PERCENTILE}))?|percentile)"
    r"(?: limit| \(median\))?"
)
_MEDIANS = {"median", "médiane", "mediane", "mediana", "mediaan", "mediaani"}
_NAMED_LEVELS = {"min": 0.0, "minimum": 0.0, "max": 1.0, "maximum": 1.0}
_NAMED_LEVELS |= dict.fromkeys(_MEDIANS, 0.5)
# These mean other things too, so they count only beside a level that is surely one.
_SHORT_NAMES = {"med": "median", "lq": "p25", "uq": "p75", "lowest": "min", "highest": "max"}
_SHORT_NAMES |= {"min.": "min", "1st qu.": "p25", "3rd qu.": "p75", "max.": "max"}  # R's summary
_LOWER = {"lower", "lowest", "bottom", "unteres", "nedre", "inferior", "inférieur", "inferiore"}
_UPPER = {"upper", "oberes", "øvre", "övre", "superior", "supérieur", "superiore"}
_TOP = {"top", "highest"}

# The number of equal groups that each word divides a population into.
PARTS = {
    word: parts
    for parts, words in {
        3: "tertile tercile tercil terzil",
        4: "quartile quartil cuartil kwartiel kvartil",
        5: "quintile quintil kwintiel kvintil",
        10: "decile décile dezil decil deciel",
        20: "ventile vigintile",
        100: "percentile centile percentil percentilen perzentil percentiel",
    }.items()
    for word in words.split()
}
_CODES = {"d": 10, "dec": 10, "qu": 5, "q": 4, "c": 100}


def _ordinal_words() -> dict[str, int]:
    small = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"]
    teens = ["ten", "eleven", "twelf", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen"]
    words = [*small, *(f"{stem}th" for stem in [*teens, "eighteen", "nineteen"])]
    for stem in ("twent", "thirt", "fort", "fift", "sixt", "sevent", "eight", "ninet"):
        words += [f"{stem}ieth", *(f"{stem}y-{word}" for word in small)]
    others = {
        1: "premier primer primo primeiro erstes",
        2: "deuxième segundo secondo zweites",
        3: "troisième tercer terzo terceiro drittes",
        9: "neuvième noveno nono neuntes",
    }
    ranks = {word: k for k, word in enumerate([*words, "hundredth"], 1)}
    return ranks | {word: k for k, names in others.items() for word in names.split()}


_ORDINALS = _ordinal_words()
_CUT_FORMS = [
    re.compile(r"(?P<word>[^\W\d_]+)[ _.-]?(?P<rank>[0-9]{1,3})"),
    re.compile(
        r"(?P<rank>[0-9]{1,3})(?:st|nd|rd|th|er|ère|:?e|ème|\.?o|°|\.)?[ _]?(?P<word>[^\W\d_]{5,})"
    ),
    re.compile(r"(?P<rank>(?:[^\W\d_]|-)+)[ _](?P<word>[^\W\d_]{5,})"),
    re.compile(r"(?P<word>[^\W\d_]{5,})[ _](?P<rank>[^\W\d_]+)"),
]
_SURE = re.compile(
    rf"(?<![a-z])(?:(?:{'|'.join([*PARTS, *_MEDIANS])})(?![a-z])|(?:{_PERCENTILE})\d\d)"
)
_LEVEL_WORDS = {*PARTS, *_NAMED_LEVELS, *_ORDINALS, *_LOWER, *_UPPER, *_TOP, "p", "q"}
_NUMBERED = re.compile(rf"(?:{_PERCENTILE}|[dq]|decile|quartile|quintile)?\d[^ ]*")
_OF_GROUPS = {"mean", "average", "avg", "share", "total", "count", "ratio"}  # not limits
_LIMIT_OF = re.compile(r"^(?:top|upper (?:limit|bound|boundary)) of (?:the )?")
_REMARK = re.compile(r"( (point|limit|cut-?off|threshold|boundary))?( \([^()]*\))?$")


def _without_remark(text: str) -> str:
    return _REMARK.sub("", text, count=1) if " " in text else text


def _texts(labels: Iterable[object]) -> list[str]:
    """Fold labels, without their footnotes and the name of what they all measure."""
    given = list(labels)
    texts = [fold(label) for label in given]
    if len(texts) > 500 or not _SURE.search(" ".join(texts)):
        return texts
    parts = []
    for position, label in enumerate(given):
        text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(label)))
        text = _LIMIT_OF.sub("", re.sub(r" ?(\[[^\]]*\]|[*†‡]+)$", "", text))
        text = re.sub(r"^.* \((p\d+)\)$", r"\1", text)
        text = re.sub(r"\bp(\d+)_(\d)$", r"p\1.\2", text)
        if "p99" in texts:
            text = re.sub(r"^p99(9+)$", r"p99.\1", text)
        texts[position] = _SHORT_NAMES.get(text, text)
        words = re.findall(r"\([^()]*\)|[^ _,]+", texts[position])
        own = [word for word in words if word in _LEVEL_WORDS or _NUMBERED.fullmatch(word)]
        parts.append((" ".join(own), tuple(word for word in words if word not in own)))
    # "Median rent" and "Lower quartile rent" share a variable; with two, neither can be chosen.
    variables = Counter(rest for own, rest in parts if _SURE.search(own) or own[:1] == "q")
    shared = [rest for rest, number in variables.items() if number > 1]
    if shared and not _OF_GROUPS.isdisjoint(shared[0]):
        return texts
    return [own if own and shared == [rest] else text for text, (own, rest) in zip(texts, parts)]


def _rank(word: str, parts: int, beside_median: bool) -> int | None:
    """Read "3", "third" or "upper". A "top decile" is a limit beside a median, or else a group."""
    if word.isdigit():
        return int(word)
    if word in _UPPER or word in _TOP:
        return parts - 1 if word in _UPPER or beside_median else parts
    return 1 if word in _LOWER else _ORDINALS.get(word)


def _cuts(texts: list[str], stated: bool, title: object) -> dict[str, tuple[int, int]]:
    """Read labels such as "D1" and "first decile" as 1 of 10 parts.

    A letter with a number can be any code, so it counts only where its neighbours bear it out.
    """
    titled = PARTS.get(fold(title).rstrip("s"), 100)
    cuts: dict[str, tuple[int, int]] = {}
    coded: dict[str, dict[str, int]] = {code: {} for code in _CODES}
    beside_median = not _MEDIANS.isdisjoint(map(_without_remark, texts))
    for text in texts:
        short = _without_remark(text)
        if titled < 100 and (bare := re.fullmatch(r"[dq]?([0-9]{1,2})(?:\.0+)?", short)):
            cuts[text] = int(bare[1]), titled
            continue
        for match in filter(None, (form.fullmatch(short) for form in _CUT_FORMS)):
            word, rank = match["word"], match["rank"]
            if word in PARTS and (number := _rank(rank, PARTS[word], beside_median)) is not None:
                cuts[text] = number, PARTS[word]
            elif word in coded:
                coded[word][text] = int(rank)
    for text, cut in list(cuts.items()):
        # After the "third quartile", the "upper quartile" is the fourth group.
        if text.split()[0] in _UPPER | _TOP and list(cuts.values()).count(cut) > 1:
            cuts[text] = cut[1], cut[1]
    for code, parts in _CODES.items():
        ranks = set(coded[code].values())
        beside = bool(cuts) or any(text in _NAMED_LEVELS for text in texts)
        shown = {
            "d": beside or stated or 9 in ranks,
            "q": bool(cuts) or stated and ranks in ({1, 3}, {1, 2, 3}),
            "c": bool(cuts),
            "dec": stated or max(ranks, default=0) in (9, 10),
        }.get(code, True)
        if shown and all(1 <= rank <= parts for rank in ranks):
            cuts |= {text: (rank, parts) for text, rank in coded[code].items()}
    # Under the title "decile", 10, 20 and 30 are percentages and 0 is a group's code.
    return cuts if all(1 <= rank <= parts for rank, parts in cuts.values()) else {}


def top_groups(labels: Iterable[object], title: object) -> list[bool]:
    """Mark a label such as "D10", or 100 after 1 to 99, whose group has no upper limit."""
    texts = _texts(labels)
    cuts, levels = _cuts(texts, True, title), _levels(texts, True, title)
    found = sorted({level for level in levels if level is not None})
    even = len(found) > 9 and all(abs(u * len(found) - k) < 1e-6 for k, u in enumerate(found, 1))
    # "max" and "q1" say that they are a limit.
    return [
        level == 1
        and (cuts[text][1] < 100 or even if text in cuts else even and text[0] not in "mq")
        for text, level in zip(texts, levels)
    ]


def group_tops(labels: Iterable[object], title: object) -> list[float | None]:
    """Read the level at which each group ends. Groups that are only numbered are of equal size."""
    given = list(labels)
    levels = to_levels(given, stated=True, title=title)
    ranks = [
        int(m[1]) if (m := re.fullmatch(r"\D*(\d+)(?:\.0+)?\D*", fold(x))) else 0 for x in given
    ]
    numbered = set(ranks) == set(range(1, max(ranks) + 1))
    # Deciles 1 to 9 lack a group; they are not nine groups.
    if numbered and None in to_levels(given, title=title) and fold(title).rstrip("s") not in PARTS:
        return [rank / max(ranks) for rank in ranks]
    return levels


def to_levels(
    labels: Iterable[Any], *, stated: bool = False, title: object = None
) -> list[float | None]:
    """Read labels such as "q0.1", "p10", "10%", "D1" or "median", with None for other labels.

    If they are ``stated`` to be levels, plain numbers such as 10, 50 and 90 are percentages.
    Under a ``title`` such as "decile", they count those parts.
    """
    return _levels(_texts(labels), stated, title)


def _levels(texts: list[str], stated: bool, title: object) -> list[float | None]:
    bare = {t: float(t.replace(",", ".")) for t in texts if re.fullmatch(_DIGITS, t, re.ASCII)}
    percent = stated and any(1 < number <= 100 for number in bare.values())
    matches = {text: match for text in texts if (match := _LEVEL.fullmatch(text))}
    wholes = {match["whole"] for match in matches.values() if match["whole"]}
    named = any(text in _NAMED_LEVELS for text in texts)
    cuts = _cuts(texts, stated, title)

    def level(text: str) -> float | None:
        if text in cuts:
            return cuts[text][0] / cuts[text][1]
        if percent and text in bare:
            return bare[text] / 100
        if text not in matches:
            return _NAMED_LEVELS.get(_without_remark(text))
        kind = str(matches[text].lastgroup)
        digits = matches[text][kind]
        if kind == "whole":
            return _after_q(digits, wholes, named)
        return float(digits.replace(",", ".")) / (1 if kind in ("share", "end") else 100)

    return [None if found is None or found > 1 else found for found in map(level, texts)]


def _after_q(digits: str, all_digits: set[str], beside_names: bool) -> float | None:
    """Read "q1" by its neighbours: it may be the 1st percentile, a quartile or the maximum."""
    if any(len(other) > 1 for other in all_digits):
        per_mille = len(digits) == 3 and any(int(other) > 100 for other in all_digits)
        return int(digits) / (1000 if per_mille else 100)
    if beside_names and all_digits <= {"1", "2", "3"}:
        return int(digits) / 4
    return float(digits) if all_digits <= {"0", "1"} else None


def are_levels(labels: Iterable[Any], *, stated: bool = False, title: object = None) -> bool:
    """Tell whether labels name the levels of a quantile table."""
    texts = _texts({fold(label): label for label in labels}.values())
    levels = _levels(texts, stated, title)
    found = {text: level for text, level in zip(texts, levels) if level is not None}
    inner = [level for level in found.values() if 0 < level < 1]
    # "P1, P2, P3" and "1st, 2nd, 3rd" count things; percentiles reach the middle.
    spread = bool(inner) and max(inner) >= 0.5 or any(t.startswith("q0") for t in found)
    if len(set(found.values())) < 2 or not spread:
        return False
    # "D5" may stand beside "median", but "low_p10" and "high_p10" are two variables.
    cuts = _cuts(texts, stated, title)
    others = [level for text, level in found.items() if text not in cuts]
    return len(others) == len(set(others))


def remarks_on_quantiles(names: list[Any]) -> set[str]:
    """Return the columns that the forecast command writes beside its quantiles, as intervals."""
    texts = {name for name in names if isinstance(name, str)}
    stems = {name.removesuffix("_lower") for name in texts if name.endswith("_lower")}
    stems = {stem for stem in stems if {stem, f"{stem}_upper"} <= texts}
    quantiles = {stem for stem in stems if re.fullmatch(r"q[\d.]+", stem)}
    if not quantiles:
        return set()
    endings = ("_lower", "_upper", "_predictive")
    return {stem + ending for stem in stems for ending in endings} | (stems - quantiles)
