"""The ``forecast`` and ``demo`` commands."""

from __future__ import annotations

import argparse
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import transportgeo as tg
from transportgeo.algebra import checks
from transportgeo.cli.reading import _numbers, add_reading_options, read_from_options
from transportgeo.limits import MAX_ORDER, MAX_STEPS

if TYPE_CHECKING:
    from transportgeo.evaluate.outlook import Outlook

_LEVELS = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
# Each model's class, and the options that it takes.
_MODELS = {
    "auto": ("Auto", ["season"]),
    "atm": ("ATM", ["order", "kind", "season"]),
    "cat": ("CAT", ["kind"]),
    "wr": ("WR", []),
    "war": ("WAR", ["order"]),
    "lqd": ("LQD", []),
    "smoothing": ("Smoothing", ["trend", "season"]),
    "naive": ("Naive", ["season"]),
    "mean": ("Mean", []),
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
    add("--season", metavar="N", type=int, help="the periods in a cycle; 1 for none")
    add("--trend", action="store_const", const=True, help="give smoothing a damped trend")
    add("--support", metavar="LOW,HIGH", type=_numbers, help="where values can lie, as in 0,inf")
    add = parser.add_argument_group("the result").add_argument
    add("--steps", metavar="N", type=int, default=1, help="how many periods ahead; by default 1")
    add("--quantiles", metavar="U,...", type=_numbers, default=_LEVELS, help="the levels to show")
    add("--coverage", metavar="P", type=float, default=0.9, help="of the band; by default 0.9")
    add("--out", metavar="DIR", type=Path, help="write a CSV, a plot and an HTML report there")
    add("--json", action="store_true", help="print one JSON object in place of the text")


def _order(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not auto or a whole number from 1 up")
    return text if text == "auto" else int(text)


def _model(args: argparse.Namespace) -> Any:
    name, takes = _MODELS[args.model]
    given = {key: getattr(args, key) for key in ("order", "kind", "season", "trend")}
    given = {key: value for key, value in given.items() if value is not None}
    for key in given.keys() - takes:
        others = " or ".join(model for model, (_, keys) in _MODELS.items() if key in keys)
        raise ValueError(f"--{key} does not apply to --model {args.model}; use --model {others}.")
    for key in ("order", "kind"):
        if given.get(key) == "auto" and name != "ATM":
            raise ValueError(f"--{key} auto applies to --model atm only.")
    if checks.as_count("--season", given.get("season", 1), 1, MAX_ORDER) == 1 and name != "Auto":
        given.pop("season", None)
    if "order" in takes:
        given["p"] = given.pop("order", 1)
    if name == "ATM" and "season" in given:
        if given["p"] == "auto" or given["p"] >= given["season"]:
            raise ValueError("With --season, --order must be a number below the season's length.")
        given["lags"] = [*range(1, given.pop("p") + 1), given.pop("season")]
    return getattr(tg, name)(support=args.support, **given)


def run(args: argparse.Namespace) -> None:
    _forecast(args, lambda: read_from_options(args))


def demo(args: argparse.Namespace) -> None:
    about = "Births per woman across the world's countries, by year. Data: World Bank.\n"
    print(about, file=sys.stderr if args.json else sys.stdout)
    _forecast(args, tg.datasets.fertility)


def _forecast(args: argparse.Namespace, load: Any) -> None:
    from transportgeo.evaluate.outlook import outlook

    # Options are checked first, so that a slip does not wait for a large file.
    model, steps = _model(args), checks.as_count("--steps", args.steps, most=MAX_STEPS)
    levels = checks.as_levels("--quantiles", sorted(set(args.quantiles)))
    checks.as_support(args.support, "--support")
    if not 0 < args.coverage < 1:
        raise ValueError(f"--coverage must be between 0 and 1, such as 0.9, not {args.coverage:g}.")
    for path in (args.out, *args.out.parents) if args.out else ():
        if path.exists() and not path.is_dir():
            raise ValueError(f"--out must be a folder, but {path} is a file.")
    result = outlook(load(), args.model, model, steps, args.coverage, levels)
    if args.out:
        from transportgeo.report import write_results

        for path in write_results(result, args.out):
            print(f"wrote {path}", file=sys.stderr)
    print(json.dumps(_as_json(result), allow_nan=False) if args.json else _as_text(result))


def _finite(value: Any) -> Any:
    """Nested lists and dicts with null for what JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_json(result: Outlook) -> Any:
    band, levels = result.band, result.levels
    held_out = result.held_out.table().to_dict("index") if result.held_out else None
    return _finite(
        {
            "periods": len(result.series),
            "first": str(result.series.index[0]),
            "last": str(result.series.index[-1]),
            "model": repr(result.model),
            "parameters": result.model._parameters(),
            "index": [str(label) for label in band.forecast.index],
            "levels": levels.tolist(),
            "quantiles": band.forecast.quantile(levels).tolist(),
            "mean": band.forecast.mean().tolist(),
            "band": {
                "coverage": band.level,
                "radius": band.radius.tolist(),
                "lower": band.lower(levels).tolist(),
                "upper": band.upper(levels).tolist(),
            },
            "held_out": held_out,
        }
    )


def _as_text(result: Outlook) -> str:
    band = result.band
    what = f" of {band.forecast.name}" if band.forecast.name else ""
    parts = [result.summary, f"Forecast quantiles{what}\n{result.quantile_table().to_string()}"]
    if math.isfinite(band.radius[0]):
        title = (
            f"{result.coverage} band for {band.forecast.index[0]}, W2 radius {band.radius[0]:.4g}"
        )
        parts.append(f"{title}\n{result.band_table().to_string()}")
    if result.held_out is not None:
        periods = result.held_out.errors.index
        title = f"Held-out periods {periods[0]} to {periods[-1]}, one step ahead"
        parts.append(f"{title}\n{result.held_out_table().to_string()}")
    return "\n\n".join([*parts, result.verdict()])
