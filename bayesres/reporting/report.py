"""Writing a result as a report, a workbook, a table or a saved file."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesres.errors import SettingError
from bayesres.files import PathLike, check_writable
from bayesres.notes import listing

if TYPE_CHECKING:
    from bayesres.reporting.outputs import Reportable
    from bayesres.reporting.report_data import Margins
    from bayesres.results.comparison import Comparison
    from bayesres.results.reserves import Reserves
    from bayesres.risk.cash_flows.discounting import YieldCurve
    from bayesres.valuation.book import Book

SUFFIXES = (".html", ".xlsx", ".csv", ".json", ".nc")


def write_report(
    result: "Reportable",
    path: PathLike,
    *,
    headline: str | None = None,
    discount: "float | YieldCurve | None" = None,
    margins: "Margins | None" = None,
    earlier: "Reserves | Comparison | Book | None" = None,
    diagonals: int = 3,
    include_draws: bool = False,
    title: str | None = None,
    currency: str = "",
) -> None:
    """Write a result to a file. An earlier file is replaced only once the new one is whole.

    A section that cannot be made for this result says why, and the rest are written.

    Args:
        result: The result of a fit, joint or not, `compare`, `run_valuation` or `backtest`.
        path: Its suffix chooses the format: .html for the report, .xlsx for its tables with
            their formulas, .csv for `summary()`, .json for that with the exhibit, the settings
            and the margins, or .nc for `load` and `load_book`.
        headline: The method whose figures lead. By default bayes-ultimate if it converged; else
            bayes-dynamic, mack, bootstrap, or the first with draws.
        discount: An annual rate or a `YieldCurve`, for the summary and the margins.
        margins: Bases as `risk_margin` takes them, or a mapping from your own names to them. The
            first leads. By default the value at risk at 75%, and then the other usual ones.
        earlier: An earlier valuation's result or book, for the analysis of change and actual
            against expected. By default a book's own prior.
        diagonals: How many of the last diagonals to hold out and forecast. Each costs a refit of
            every method, and 0 leaves that test out.
        include_draws: Whether a workbook, a JSON file or a saved book holds every draw.
        title: By default the name of the triangle or the book.
        currency: What the data is in: "£" or "EUR"; or "$000" or "€m" for thousands or millions.
    """
    write_reports(
        result,
        [path],
        headline=headline,
        discount=discount,
        margins=margins,
        earlier=earlier,
        diagonals=diagonals,
        include_draws=include_draws,
        title=title,
        currency=currency,
    )


def write_reports(result: "Reportable", paths: Iterable[PathLike], **options: Any) -> None:
    """`write_report` to several files, with whatever they share worked out once."""
    from bayesres.reporting.outputs import Publication
    from bayesres.reporting.report_data import Options

    paths = list(paths)
    for path in paths:
        check_report_path(path)
    has_page = any(Path(path).suffix.lower() == ".html" for path in paths)
    publication = Publication.of(result, Options(**options), has_page=has_page)
    for path in paths:
        publication.write(Path(path))


def check_report_path(path: PathLike) -> None:
    """Refuse a path that cannot take a report, before any long work is done for it."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise SettingError(
            f"The name {path} does not say what to write. End it with one of {listing(SUFFIXES)}."
        )
    check_writable(path)
