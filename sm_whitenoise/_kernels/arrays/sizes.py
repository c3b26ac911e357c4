"""The sizes in which work is done. They trade memory or digits for time (`speed.py`)."""

PIECE_NUMBERS = 2**18  # 2 MB, which stays in a cache and may be copied freely
BLOCK_NUMBERS = 2**21  # 16 MB, for a matrix product: larger blocks are no quicker
LARGE_REGRESSION = 1e8  # rows times regressors squared: a robust fit then takes about 0.3 s
SHAPE_ROWS = 2000  # enough to see the shape of a law
LONG_ROWS = 20_000  # enough to see a correlation of 0.03


def pieces(count: int, width: int, numbers: int = PIECE_NUMBERS) -> list[slice]:
    """Slices of `count` rows or columns, each holding few enough numbers to copy freely."""
    step = max(numbers // max(width, 1), 1)
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]
