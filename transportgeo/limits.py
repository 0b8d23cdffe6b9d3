"""Limits on size. Each is far above real use, and input past one is refused at once."""

MAX_PERIODS = 100_000
MAX_UNITS = 100_000  # of a panel that is read
MAX_COUPLED_UNITS = 1_500  # of a WMAR, whose time grows faster than the cube of their number
MAX_KNOTS = 50_000_000  # in one distribution, map or series
MAX_STEPS = 10_000  # of one forecast
MAX_PAST_FORECASTS = 6_000_000  # behind one band: its steps, times their origins and units
MAX_ORDER = 400  # the longest lag, which leaves room for a yearly season in daily data
MAX_SEASON = 10_080  # a week of minutes
MAX_TERMS = 60  # the lags, or the moving-average terms, of a built-in autoregression
MAX_PARAMETERS = 1_000
MAX_RESOLUTION = 100_000
MAX_RESAMPLES = 1_000_000
MAX_RUNS = 100_000  # of a Monte Carlo study
MAX_REPEATS = 100_000  # the whole part of the scalar in a * T
MAX_FILLED_KNOTS = 20_000_000  # in the periods that gaps="fill" makes
MAX_UNPACKED_BYTES = 1_000_000_000  # of a compressed file or a workbook
MAX_ROWS = 100_000_000  # of a file that is smaller on disk than its table
MAX_LINE = 50_000_000  # characters in one of the first lines of a text file
MAX_SHEET_CELLS = 20_000_000
MAX_REPEAT_KNOTS = 1_000_000  # what repeating a map may build
MAX_COMPOSED_KNOTS = 4_000_000  # what one expression may add to the knots of its maps


def check_limit(name: str, size: float, limit: int, fix: str) -> None:
    """Refuse a size past its limit, with a message that ends in the fix."""
    if size > limit:
        shown = f"{size:,.0f}" if size < 1e15 else f"{size:.3g}"
        raise ValueError(f"{name} is {shown}, above the limit of {limit:,}; {fix}.")
