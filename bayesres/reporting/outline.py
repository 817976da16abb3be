"""Which sections a report has, and in what order."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from bayesres.notes import is_warning
from bayesres.reporting.content import Notes, Report, Section, section
from bayesres.reporting.formatting.phrases import counted, long_date
from bayesres.reporting.formatting.units import Units
from bayesres.reporting.report_data import Options, Subject, is_combined
from bayesres.reporting.sections import backtest, checks, record, reserves, risk, sampling, segments
from bayesres.reporting.sections.summary import method_sentences, summary
from bayesres.validation.backtest_result import Backtest, backtest_title
from bayesres.valuation.book import Book
from bayesres.valuation.headline import as_comparison


def triangle_report(subject: Subject, book: Book | None = None) -> Report:
    """The report on one triangle. `book` is the valuation of which it is the only segment."""
    options, triangle = subject.options, subject.results.triangle
    own = book.notes if book else ()
    first = section("The methods compared", "Methods", reserves.methods(subject), [Notes(own)])
    sections = [
        *_diversification(subject),
        section("Reserves by origin", "Origins", reserves.origins(subject)),
        section("Development", "Development", reserves.development(subject)),
        *_risk(subject),
        section(
            "How the methods would have done", "Last diagonals", checks.last_diagonals(subject)
        ),
        *_experience(subject),
        section("Residuals and tests", "Residuals", checks.residuals(subject)),
        section("Prior against posterior", "Priors", sampling.priors(subject)),
        section("Convergence", "Convergence", sampling.convergence(subject)),
        section("The data as read", "Data", record.data(subject)),
        section(
            "Assumptions and record",
            "Assumptions",
            record.assumptions(subject),
            record.valuation(book) if book else [],
            record.reproduction(subject),
        ),
    ]
    notes = [*subject.valuation_notes, *subject.results.notes, *own, *subject.margin_notes]
    opening = summary(subject, method_sentences(subject), _warnings(notes, sections))
    return Report(
        title=options.title or triangle.name or "Claims reserves",
        subtitle=_subtitle(subject),
        sections=[section("Summary", "Summary", opening), first, *sections],
        units=subject.units,
        signed_for=_signed_for(f"the data whose hash begins {triangle.fingerprint[:12]}"),
    )


def book_report(book: Book, total: Subject | None, options: Options) -> Report:
    """The report on several segments. `total` is their combination, if there is one."""
    units = total.units if total else Units.named(options.currency)
    count = counted(len(book.segments), "segment")
    notes = [*book.notes, *segments.doubts(book)]
    sections = [section("The segments", "Segments", segments.overview(book, units))]
    if book.failures:
        sections.append(section("Segments that failed", "Failed", segments.failures(book)))
    if total is None:
        opening = segments.plain_total(book, options, _warnings(notes, []))
    else:
        of_total = [
            *_diversification(total),
            section("The total by origin", "Origins", reserves.origins(total)),
            *_risk(total),
            *_experience(total),
        ]
        sections += of_total
        notes += [*total.valuation_notes, *total.result.notes, *total.margin_notes]
        source = f"These figures are the total of the book's {count}, after diversification."
        opening = summary(total, source, _warnings(notes, of_total))
    assumed = record.assumptions(total) if total else []
    return Report(
        title=options.title or "Claims reserves",
        subtitle=_subtitle(total),
        sections=[
            section("Summary", "Summary", opening),
            *sections,
            section("Each segment", "Each segment", segments.each_segment(book, units)),
            section(
                "Assumptions and record",
                "Assumptions",
                assumed,
                record.valuation(book),
                segments.record(book),
            ),
        ],
        units=units,
        signed_for=_signed_for(f"the data of the {count} whose hashes are listed above"),
    )


def backtest_report(tested: Backtest, options: Options) -> Report:
    units = Units.named(options.currency)
    return Report(
        title=options.title or "How the methods would have done",
        subtitle=backtest_title(tested),
        sections=[
            section("Summary", "Summary", backtest.summary(tested, units)),
            section(
                "The next year alone", "Next year", backtest.scores(tested, units, "next year")
            ),
            section("The forecasts", "Forecasts", backtest.cases(tested, units)),
        ],
        units=units,
    )


def with_sheets(report: Report, book: Book | None, subject: Subject | None) -> Report:
    """The report with what only a workbook has room for."""
    sheets = []
    if book is not None:
        sheets.append(section("Every figure", "Figures", segments.every_figure(book, report.units)))
    if subject is not None and subject.options.include_draws:
        stochastic = {name: each for name, each in subject.results.items() if each.has_draws}
        for number, (name, each) in enumerate((stochastic or subject.results).items(), 1):
            label = f"Draws {number}" if len(stochastic) > 1 else "Draws"
            sheets.append(section("Draws", label, record.draws(name, each, subject.amount)))
    return replace(report, sections=[*report.sections, *sheets])


def _diversification(subject: Subject) -> list[Section]:
    if not is_combined(subject.result):
        return []
    return [section("Diversification", "Diversification", segments.diversification(subject))]


def _risk(subject: Subject) -> list[Section]:
    return [
        section("Cash flows", "Cash flows", risk.cash_flows(subject)),
        section("Risk margins", "Margins", risk.margins(subject)),
        section("The one-year view", "One year", risk.one_year(subject)),
    ]


def _experience(subject: Subject) -> list[Section]:
    earlier = subject.options.earlier
    if earlier is None:
        return []
    blocks = checks.experience(subject, as_comparison(earlier))
    return [section("Actual against expected", "Experience", blocks)]


def _warnings(notes: Iterable[str], sections: Sequence[Section]) -> list[str]:
    """The warnings among these notes, and then the sections' own, each saying where it is from."""
    found = {note: note for note in notes if is_warning(note)}
    for each in sections:
        for block in each.blocks:
            if isinstance(block, Notes) and not block.local:
                for note in filter(is_warning, block.notes):
                    found.setdefault(note, f"{note} See “{each.title}”.")
    return list(found.values())


def _subtitle(subject: Subject | None) -> str:
    date = None if subject is None else subject.results.triangle.valuation_date
    return f"Reserve report as at {long_date(date)}" if date else "Reserve report"


def _signed_for(data: str) -> str:
    return (
        f"This report is a draft until it is signed. A signature covers its figures, assumptions "
        f"and warnings, on {data}."
    )
