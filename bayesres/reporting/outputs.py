"""One result on its way to any number of files."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from bayesres.errors import DataError, SettingError
from bayesres.files import replacing
from bayesres.reporting.content import Report
from bayesres.reporting.report_data import Options, Subject
from bayesres.reporting.writers import csv_json as exports
from bayesres.results.comparison import Comparison
from bayesres.results.reserves import Reserves
from bayesres.validation.backtest_result import Backtest
from bayesres.valuation.book import Book, SegmentSummary
from bayesres.valuation.headline import as_comparison, choose_headline

Reportable = Reserves | Comparison | Book | Backtest


@dataclass(frozen=True, eq=False)
class Publication:
    """A result with the reader's options.

    Attributes:
        result: What to write.
        options: How.
        valuation: The book of which `result` is the only segment, if it is.
    """

    result: Reportable
    options: Options
    valuation: Book | None = None

    @classmethod
    def of(cls, result: Reportable, options: Options) -> "Publication":
        """Check the options against the result. A book fills in those that were left out."""
        if isinstance(result, Backtest):
            return cls(result, options)
        if not isinstance(result, Book):
            choose_headline(result, options.headline)
            return cls(result, options)
        if not result.segments:
            raise DataError("No segment of the book has a result, so there is nothing to report.")
        options = replace(
            options,
            discount=result.discount if options.discount is None else options.discount,
            margins=result.margins if options.margins is None else options.margins,
            title=options.title or result.title,
            currency=options.currency or result.currency,
        )
        if len(result.segments) == 1 and not result.failures:
            ((name, only),) = result.segments.items()
            if not isinstance(only, SegmentSummary):
                headline = options.headline or result.headlines.get(name)
                return replace(cls.of(only, replace(options, headline=headline)), valuation=result)
        if options.headline is not None:
            raise SettingError(
                "A book's headline methods are settled when its segments are added up. Set "
                "headline in the valuation, and not in the report."
            )
        return cls(result, options)

    def write(self, path: Path) -> None:
        suffix = path.suffix.lower()
        if suffix == ".nc":
            self._reserves().save(path)
            return
        with replacing(path) as scratch:
            if suffix == ".csv":
                exports.write_csv(self._table(), scratch)
            elif suffix == ".json":
                exports.write_json(self._contents(), scratch)
            elif suffix == ".xlsx":
                self._write_workbook(scratch)
            else:
                from bayesres.reporting.writers.html import render_page

                scratch.write_text(render_page(self.report), encoding="utf-8", newline="\n")

    @cached_property
    def report(self) -> Report:
        from bayesres.reporting import outline  # which imports matplotlib

        match self.result:
            case Backtest():
                return outline.backtest_report(self.result, self.options)
            case Book():
                return outline.book_report(self.result, self._total, self.options)
        return outline.triangle_report(self._subject, self.valuation)

    @cached_property
    def _subject(self) -> Subject:
        return Subject(as_comparison(self._reserves()), self.options)

    @property
    def _total(self) -> Subject | None:
        """The subject of a result that has reserves in total."""
        result = self.result
        if isinstance(result, Backtest) or (isinstance(result, Book) and result.total is None):
            return None
        return self._subject

    def _reserves(self) -> Reserves | Comparison:
        result = self.result.total if isinstance(self.result, Book) else self.result
        if result is None or isinstance(result, Backtest):
            what = "a book whose segments were not combined" if result is None else "a backtest"
            raise SettingError(f"A .nc file holds reserves, and not {what}. Write .csv or .json.")
        return result

    def _table(self) -> pd.DataFrame:
        match self.result:
            case Backtest():
                return self.result.to_frame()
            case Book():
                return self.result.summary()
        return self._subject.results.summary()

    def _contents(self) -> dict[str, Any]:
        match self.result:
            case Backtest():
                return exports.backtest_contents(self.result)
            case Book():
                return exports.book_contents(self.result, self._total)
        return exports.triangle_contents(self._subject)

    def _write_workbook(self, path: Path) -> None:
        from bayesres.reporting.outline import with_sheets
        from bayesres.reporting.writers.xlsx import write_workbook

        book = self.result if isinstance(self.result, Book) else None
        write_workbook(with_sheets(self.report, book, self._total), path)
