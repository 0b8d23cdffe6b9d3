"""`read_cases`: a data frame with a distribution for each case, and its covariates."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from transportgeo.algebra.labels import is_default
from transportgeo.io.keywords import ColumnKey, Columns, ReadKeywords, check_keywords
from transportgeo.io.knots import FORMAT_COLUMN, series_from_knots
from transportgeo.io.layouts.cases import cases_from_table
from transportgeo.io.options import Options
from transportgeo.io.sources.frames import table_from_frame
from transportgeo.io.sources.opening import File, open_table
from transportgeo.io.tables.numbers import NumberReader

if TYPE_CHECKING:
    from typing_extensions import Unpack


class CaseFrame(pd.DataFrame):
    """A data frame that says why a column of its source is not in it."""

    _metadata = ["_left_out"]
    _left_out: Mapping[Hashable, str] = {}

    @property
    def _constructor(self) -> type[CaseFrame]:
        return CaseFrame

    def __getitem__(self, key: Any) -> Any:
        self._refuse_left_out(key)
        return super().__getitem__(key)

    def groupby(self, by: Any = None, *args: Any, **options: Any) -> Any:
        self._refuse_left_out(by)
        return super().groupby(by, *args, **options)

    def _refuse_left_out(self, names: object) -> None:
        for name in names if isinstance(names, list) else [names]:
            is_known = isinstance(name, str | int) and name in self._left_out
            if is_known and name not in self.columns and name not in self.index.names:
                raise KeyError(self._left_out[name])


def read_cases(
    source: File | pd.DataFrame,
    case: Columns | None = None,
    value: Columns | None = None,
    weight: ColumnKey | None = None,
    *,
    time: Columns | None = None,
    period: str | None = None,
    **options: Unpack[ReadKeywords],
) -> pd.DataFrame:
    """Read a file or a frame as one distribution for each case, such as a patient or a shop.

    Parameters
    ----------
    source : path, open file, or pandas or polars frame
    case : column or list of columns
        What tells the cases apart. Leave it out if each row is a case (``layout="rows"``), or
        each column (``layout="columns"``).
    value : column or list of columns
        The observations, or the labels of bins. In a long table, each of several columns gets
        its own distributions; in a table with a row for each case, they make one.
    weight : column
        How often each value occurs, or the count or share of each bin.
    time, period : optional
        Divide each case into periods, as `read` does. The index gains a level.
    **options
        The other options of `read`, except ``by`` and ``gaps``.

    Returns
    -------
    pandas.DataFrame
        A row for each case, in the order of the source. The distributions are in a column named
        after the values, or "distribution" if those have no name. Each column that is constant
        within every case comes along.

    Warns
    -----
    DataWarning
        For a case with no values, which is left out, and whatever else `read` warns of.

    Examples
    --------
    >>> import io
    >>> text = "id,group,glucose\\nA,treated,5\\nA,treated,7\\nB,control,6\\nB,control,10\\n"
    >>> patients = read_cases(io.StringIO(text), case="id", value="glucose")
    >>> patients["group"].tolist(), patients.loc["B", "glucose"].support
    (['treated', 'control'], (6.0, 10.0))
    """
    is_file = isinstance(source, str | os.PathLike) or hasattr(source, "read")
    check_keywords("read_cases", options, is_file, without=("gaps",))
    if getattr(case, "ndim", 0):
        raise TypeError("case= takes a column's name, or a list of names, and not its data.")
    by_row = case is None and time is None and period is None and options.get("layout") == "rows"
    if by_row and isinstance(source, pd.DataFrame) and not is_default(source.index):
        source, case = _with_named_index(source)
    settings = Options(time, value, weight, period, by=case, reads_cases=True, **options)
    numbers = NumberReader(settings)
    table = open_table(source, numbers) if is_file else table_from_frame(source, numbers)
    if FORMAT_COLUMN in table.names:
        series = series_from_knots(table, settings)
        return CaseFrame({series.name or "distribution": list(series)}, series.index)
    frame, left_out = cases_from_table(table, settings)
    cases = CaseFrame(frame)
    cases._left_out = left_out
    numbers.warn()
    return cases


def _with_named_index(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str] | None]:
    """Where each row is a case, an index without repeats labels the cases."""
    if not frame.index.is_unique:
        return frame, None
    names = [name or f"case{level or ''}" for level, name in enumerate(frame.index.names)]
    return frame.rename_axis(names), names
