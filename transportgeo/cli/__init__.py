"""The ``transportgeo`` command. Results go to standard output, the rest to standard error."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from transportgeo import __version__
from transportgeo.cli.streams import discard, optional_stderr
from transportgeo.errors import TransportWarning


def _parser() -> argparse.ArgumentParser:
    # These take most of the start-up, so they are imported where Ctrl-C is caught.
    from transportgeo.cli import forecast, laws, paper

    parser = argparse.ArgumentParser(
        prog="transportgeo",
        description="Optimal transport on the line, and forecasts of distributions.",
    )
    parser.add_argument("--version", action="version", version=f"transportgeo {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, about, add_options, run in (
        ("demo", "forecast the world's fertility rates", forecast.add_model_options, forecast.demo),
        ("forecast", "forecast the distributions in a file", forecast.add_options, forecast.run),
        ("paper", "repeat a study from Zhu and Müller's paper", paper.add_options, paper.run),
        ("laws", "prove or refute the laws of the algebra", laws.add_options, laws.run),
    ):
        command = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        add_options(command)
        command.set_defaults(run=run)
    return parser


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _run(argv: Sequence[str] | None) -> None:
    if sys.stdout is None:
        raise OSError(
            f"standard output is closed; to discard the results, send it to {os.devnull}."
        )
    if hasattr(sys.stdout, "reconfigure"):  # a label may not exist in the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = _parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.simplefilter("default", TransportWarning)
            warnings.showwarning = _show_warning
            args.run(args)
    finally:
        _flush_results()


def _flush_results() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        discard(sys.stdout)
        raise


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status: 0, or 2 for bad input."""
    with optional_stderr():
        try:
            _run(argv)
        except BrokenPipeError:  # the reader, such as head, has what it wanted
            return 0
        except (ValueError, OSError, ImportError) as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        except MemoryError:
            print("error: out of memory; use a smaller file or fewer steps.", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            return 130
    return 0
