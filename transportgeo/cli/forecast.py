"""The ``forecast`` and ``demo`` commands."""

from __future__ import annotations

import argparse
import math
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import transportgeo as tg
from transportgeo.algebra import checks
from transportgeo.cli.overwriting import refuse_to_replace
from transportgeo.cli.reading import _numbers, add_reading_options, read_from_options, typed_options
from transportgeo.errors import collecting_warnings, warn_again
from transportgeo.limits import MAX_ORDER, MAX_SEASON, MAX_STEPS

if TYPE_CHECKING:
    from transportgeo.evaluate.outlook import Request
    from transportgeo.evaluate.quantities import Quantity
    from transportgeo.models.base.model import Model

_LEVELS = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_MOST_JOBS = 1024
_SETTINGS = ("order", "kind", "season", "trend", "one_off")


def _auto(args: argparse.Namespace) -> Model:
    seasons = tuple(checks.as_count("--season", n, 1, MAX_SEASON) for n in args.season or ())
    season = seasons if len(seasons) > 1 else seasons[0] if seasons else "auto"
    return tg.Auto(season=season, horizon=args.steps, one_off=args.one_off)


def _atm(args: argparse.Namespace) -> Model:
    order, kind, season = args.order or 1, args.kind or "mean", _season(args)
    if season is None:
        return tg.ATM(order, kind)
    if order == "auto" or order >= season:
        raise ValueError("With --season, --order must be a number below the season's length.")
    return tg.ATM(kind=kind, lags=[*range(1, order + 1), season])


def _season(args: argparse.Namespace, longest: int = MAX_ORDER) -> int | None:
    """The length of the one cycle; None for none."""
    if args.season in (None, [1]):
        return None
    if len(args.season) > 1:
        raise ValueError("Several lengths in --season apply to --model auto only.")
    return checks.as_count("--season", args.season[0], 1, longest)


def _fixed(args: argparse.Namespace, option: str, default: int | str) -> Any:
    """An option that the model cannot select for itself."""
    if getattr(args, option) == "auto":
        raise ValueError(f"--{option} auto applies to --model atm only.")
    return getattr(args, option) or default


# The settings that each model takes, and how it is built from them.
_MODELS: dict[str, tuple[list[str], Callable[[argparse.Namespace], Model]]] = {
    "auto": (["season", "one_off"], _auto),
    "atm": (["order", "kind", "season"], _atm),
    "cat": (["kind"], lambda args: tg.CAT(kind=_fixed(args, "kind", "mean"))),
    "wr": ([], lambda args: tg.WR()),
    "war": (["order"], lambda args: tg.WAR(_fixed(args, "order", 1))),
    "lqd": ([], lambda args: tg.LQD()),
    "smoothing": (["trend", "season"], lambda args: tg.Smoothing(bool(args.trend), _season(args))),
    "shares": ([], lambda args: tg.Shares()),
    "naive": (["season"], lambda args: tg.Naive(season=_season(args, MAX_SEASON) or 1)),
    "mean": ([], lambda args: tg.Mean()),
}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, Excel or Parquet; - for standard input")
    add_model_options(parser)
    add_reading_options(parser)


def add_model_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model").add_argument
    add("--model", type=str.lower, choices=_MODELS, default="auto", help="by default auto")
    add("--order", metavar="P", type=_order, help="the order of atm (a number or auto) or of war")
    add("--kind", choices=("mean", "difference", "auto"), help="the kind of atm or cat")
    add("--season", metavar="N,...", type=_lengths, help="the periods in each cycle; 1 for none")
    add(
        "--one-off",
        metavar="PERIOD,...",
        type=_labels,
        action="extend",
        help="periods that will not repeat, from which auto learns nothing",
    )
    add("--trend", action="store_const", const=True, help="give smoothing a damped trend")
    add("--support", metavar="LOW,HIGH", type=_numbers, help="where values can lie, as in 0,inf")
    add("--jobs", metavar="N", type=int, default=1, help="how many processes; -1 for all cores")
    add = parser.add_argument_group("the result").add_argument
    add("--steps", metavar="N", type=int, default=1, help="how many periods ahead; by default 1")
    add("--quantiles", metavar="U,...", type=_numbers, default=_LEVELS, help="the levels to show")
    add(
        "--interval",
        metavar="WHAT",
        action="append",
        default=[],
        help="give one for mean, median, gini, q0.9, above=VALUE or below=VALUE; can be repeated",
    )
    add("--coverage", metavar="P", type=float, default=0.9, help="of the intervals; by default 0.9")
    add("--out", metavar="DIR", type=Path, help="write a CSV, a plot and an HTML report there")
    add("--json", action="store_true", help="print one JSON object in place of the text")


def _order(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not auto or a whole number from 1 up")
    return text if text == "auto" else int(text)


def _lengths(text: str) -> list[int]:
    # A part that starts with 0, or a cycle of 1 beside another, is a slip for 2016 or 1440.
    if not re.fullmatch(r"\d+|(?!1,)[1-9]\d*(, ?[1-9]\d*)+", text):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not whole numbers with commas only between them, such as 288,2016"
        )
    return [int(part) for part in text.split(",")]


def _labels(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def _model(args: argparse.Namespace) -> Model:
    takes, build = _MODELS[args.model]
    for key in _SETTINGS:
        if getattr(args, key) is not None and key not in takes:
            others = " or ".join(name for name, (keys, _) in _MODELS.items() if key in keys)
            flag = f"--{key.replace('_', '-')}"
            raise ValueError(
                f"{flag} does not apply to --model {args.model}; use --model {others}."
            )
    return build(args).set_params(support=args.support)


def run(args: argparse.Namespace) -> None:
    if args.out:
        from transportgeo.report.files import result_paths

        refuse_to_replace(args.file, result_paths(args.out))
    name = "standard input" if args.file == "-" else Path(args.file).name
    _forecast(args, lambda: read_from_options(args), name)


def demo(args: argparse.Namespace) -> None:
    about = "Births per woman across the world's countries, by year. Data: World Bank.\n"
    print(about, file=sys.stderr if args.json else sys.stdout)
    _forecast(args, tg.datasets.fertility, "the World Bank's fertility rates")


def _request(args: argparse.Namespace) -> Request:
    from transportgeo.evaluate.outlook import Request

    steps = checks.as_count("--steps", args.steps, most=MAX_STEPS)
    model, levels = _model(args), checks.as_levels("--quantiles", sorted(set(args.quantiles)))
    checks.as_support(args.support, "--support")
    if not 0 < args.coverage < 1:
        raise ValueError(f"--coverage must be between 0 and 1, such as 0.9, not {args.coverage:g}.")
    if args.jobs == 0 or args.jobs > _MOST_JOBS:
        raise ValueError(f"--jobs must be from 1 to {_MOST_JOBS}, or -1 for all, not {args.jobs}.")
    for path in (args.out, *args.out.parents) if args.out else ():
        if path.exists() and not path.is_dir():
            raise ValueError(f"--out must be a folder, but {path} is a file.")
    asked = [_quantity(text) for option in args.interval for text in _listed(option)]
    return Request(
        args.model,
        model,
        steps,
        args.coverage,
        levels,
        tuple({one.key: one for one in asked}.values()),
        finds_events=args.out is not None,
        calibrates=args.out is not None,
        n_jobs=args.jobs,
    )


def _listed(option: str) -> list[str]:
    """Split at commas, unless one of them may be inside a number, as in above=1,000."""
    if re.search(r"[a-z][=:_ ]?[-+]?[\d.]+,\d", option, re.I):
        raise ValueError(
            f"--interval {option} may have a comma inside a number. Write numbers as 1000 or 0.5, "
            "and a quantile as q0.9."
        )
    return option.split(",")


def _quantity(text: str) -> Quantity:
    from transportgeo.evaluate import quantities

    word = text.strip().lower()
    named = {"mean": quantities.MEAN, "median": quantities.quantile(0.5), "gini": quantities.GINI}
    if word in named:
        return named[word]
    if match := re.fullmatch(rf"(above|below|quantile|q|)[=:_ ]?({_NUMBER})", word):
        kind, number = match[1], float(match[2])
        if kind == "above" and math.isfinite(number):
            return quantities.share_above(number)
        if kind == "below" and math.isfinite(number):
            return quantities.share_below(number)
        if 0 <= number <= 1:
            return quantities.quantile(number)
    raise ValueError(
        "--interval takes mean, median, gini, a quantile such as q0.9, above=VALUE or "
        f"below=VALUE, not {text!r}."
    )


@contextmanager
def _noting(notes: list[str]) -> Iterator[None]:
    """Show the warnings of a stage when it ends, and keep them for the report."""
    collected: list[str] = []
    try:
        with collecting_warnings() as collected:
            yield
    finally:
        notes += dict.fromkeys(collected)
        for message in dict.fromkeys(collected):
            warn_again(message)


def _forecast(args: argparse.Namespace, load: Callable[[], Any], name: str) -> None:
    from transportgeo.evaluate.outlook import Outlook, Outlooks, outlook, outlooks
    from transportgeo.report import tables, text

    request = _request(args)  # first, so that a slip does not wait for a large file
    notes: list[str] = []
    with _noting(notes):
        data = load()
    result: Outlook | Outlooks
    if isinstance(data, tg.Panel):
        result = outlooks(data, request)
        notes += tables.unit_warnings(result)
    else:
        with _noting(notes):
            result = outlook(data, request)
    by = getattr(args, "by", None)
    unit = "unit" if by is None or by.isdecimal() else by
    source = tables.Source(name, *typed_options(args), notes, unit)
    if args.out:
        from transportgeo.report.files import write_results

        for path in write_results(result, source, args.out):
            print(f"wrote {path}", file=sys.stderr)
    print(text.as_json(result, source) if args.json else text.as_text(result))
