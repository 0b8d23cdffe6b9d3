"""Limits on size. Each is far above real use, and input past one is refused at once."""

MAX_PERIODS = 100_000
MAX_KNOTS = 50_000_000  # in one distribution, map or series
MAX_STEPS = 10_000  # of one forecast
MAX_ORDER = 400  # the longest lag, which leaves room for a yearly season in daily data
MAX_PARAMETERS = 60
MAX_RESOLUTION = 100_000
MAX_REPEATS = 100_000  # the whole part of the scalar in a * T
MAX_REPEAT_KNOTS = 1_000_000  # what repeating a map may build


def check_limit(name: str, size: float, limit: int, fix: str) -> None:
    """Refuse a size past its limit, with a message that ends in the fix."""
    if size > limit:
        shown = f"{size:,.0f}" if size < 1e15 else f"{size:.3g}"
        raise ValueError(f"{name} is {shown}, above the limit of {limit:,}; {fix}.")
