"""``transportgeo paper``: repeat a study from Zhu and Müller's paper."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from transportgeo.cli.overwriting import refuse_to_replace

_EXAMPLES = ("counterexample", "interpretation", "gaussians")
_SIMULATED = ("simulation1", "simulation2", "rate")
_FROM_DATA = {
    "ohare": "a year and a daily minimum temperature",
    "house-prices": "a period and the price in one place",
}
STUDIES = (*_EXAMPLES, *_SIMULATED, *_FROM_DATA)


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="STUDY", choices=STUDIES, help=f"one of {', '.join(STUDIES)}")
    add("--data", metavar="FILE", help="for ohare and house-prices: a period and a value a row")
    add("--reps", metavar="N", type=int, help="runs (default: 1000 a simulation, 200 for rate)")
    add("--seed", metavar="N", type=int, help="of the simulated studies (default: 0)")
    add("--jobs", metavar="N", type=int, default=1, help="workers, or -1 for all (default: 1)")
    add(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("paper-results"),
        help="where the figure and the tables go (default: paper-results)",
    )


def _check(args: argparse.Namespace) -> None:
    if args.study in _FROM_DATA and args.data is None:
        raise ValueError(
            f"{args.study} needs --data FILE, a table whose rows each hold "
            f"{_FROM_DATA[args.study]}."
        )
    for option, readers in (("data", _FROM_DATA), ("reps", _SIMULATED), ("seed", _SIMULATED)):
        if getattr(args, option) is not None and args.study not in readers:
            raise ValueError(f"--{option} is for {', '.join(readers)}; leave it out here.")
    if args.out.exists() and not args.out.is_dir():
        raise ValueError(f"--out must be a folder, but {args.out} is a file.")


def _study(args: argparse.Namespace) -> Any:
    from transportgeo.evaluate.paper import applications, examples, simulations

    if args.study in _EXAMPLES:
        return getattr(examples, args.study)()
    if args.study in _FROM_DATA:
        return getattr(applications, args.study.replace("-", "_"))(args.data, args.jobs)
    given = {"reps": args.reps, "seed": args.seed, "n_jobs": args.jobs}
    options = {name: value for name, value in given.items() if value is not None}
    if args.study == "rate":
        return simulations.rate(**options)
    return simulations.simulation(int(args.study[-1]), **options)


def run(args: argparse.Namespace) -> None:
    """Print the study's tables, then write them and its figure."""
    _check(args)
    figure, tables = args.out / f"{args.study}.png", args.out / f"{args.study}-results.csv"
    if args.data is not None:
        refuse_to_replace(args.data, [figure, tables])
    from transportgeo.cli.paper_figures import draw
    from transportgeo.io.files import atomic_write, write_table

    result = _study(args)
    print(result, flush=True)  # first, so that a folder that fails loses no long run
    args.out.mkdir(parents=True, exist_ok=True)
    write_table(result.to_frame(), tables, index=False)
    with atomic_write(figure) as draft:
        draw(args.study, result).savefig(draft, dpi=100)
    print(f"\nWrote {figure} and {tables}.")
