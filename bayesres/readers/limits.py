"""The largest inputs that are read. Each is far above real use, and is checked before the work."""

from bayesres.errors import DataError

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
MAX_WORKBOOK_CELLS = 20_000_000
MAX_LABELS = 60_000  # different dates in a column: every day for 160 years
MAX_PERIODS = 1_200  # a century of months
MAX_PORTFOLIO_CELLS = 100_000_000


def check_limit(place: str, what: str, size: int, limit: int, hint: str) -> None:
    if size > limit:
        raise DataError(f"{place} has {size:,} {what}, and the limit is {limit:,}. {hint}")


def check_size(place: str, rows: int, columns: int, cells: int = MAX_CELLS) -> None:
    hint = "Delete stray cells and unused columns, or total the rows by month first."
    check_limit(place, "rows or more", rows, MAX_ROWS, hint)
    check_limit(place, "columns", columns, MAX_COLUMNS, hint)
    check_limit(place, "cells or more", rows * columns, cells, hint)
