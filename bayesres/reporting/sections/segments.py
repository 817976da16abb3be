"""A book's segments: their reserves, their diversification, and those that failed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from bayesres.notes import is_warning, listing, warning
from bayesres.reporting import plots
from bayesres.reporting.content import (
    FEW,
    Block,
    Chart,
    Column,
    Format,
    Heading,
    KeyFigures,
    Notes,
    Table,
    columns_of,
)
from bayesres.reporting.formatting.colours import method_colours
from bayesres.reporting.formatting.phrases import counted, share
from bayesres.reporting.formatting.units import Units
from bayesres.reporting.report_data import Options, Subject
from bayesres.reporting.sections.record import in_words, versions
from bayesres.reporting.sections.reserves import (
    CHARTED_ORIGINS,
    RANGES,
    every_column,
    methods_table,
    range_columns,
)
from bayesres.risk.aggregation.combine import diversification as benefits
from bayesres.valuation.book import Book, SegmentSummary, summaries_of
from bayesres.valuation.headline import as_comparison


def doubts(book: Book) -> list[str]:
    """A warning of the segments that have warnings of their own."""
    names = [name for name, each in summaries_of(book).items() if any(map(is_warning, each.notes))]
    if not names:
        return []
    return [warning(f"There are warnings for {listing(names)}. See “Each segment”.")]


def plain_total(book: Book, options: Options, warnings: list[str]) -> Iterator[Block]:
    """The summary of a book whose segments were not combined."""
    units, reserve = Units.named(options.currency), book.totals()["reserve"].iloc[-1]
    is_ibnr = {each.measure for each in summaries_of(book).values()} == {"incurred"}
    estimates = {"undiscounted, without case reserves" if is_ibnr else "undiscounted": reserve}
    if options.discount is not None:
        estimates = {**_present_value(book, options), **estimates}
        if len(estimates) == 1:
            warnings = [*warnings, warning("The discount that was asked for is not applied.")]
    if options.earlier is not None:
        warnings = [*warnings, warning("Actual against expected needs a combined total.")]
    if estimates := {basis: x for basis, x in estimates.items() if not np.isnan(x)}:
        amount = Format.for_amounts(units, list(estimates.values()))
        columns = [Column("Basis", [*estimates]), Column("Amount", [*estimates.values()], amount)]
        figures = [("Best estimate", units.prose(x), basis) for basis, x in estimates.items()]
        yield KeyFigures(figures, Table(caption="Best estimate", columns=columns))
        _, leading, basis = figures[0]
        yield (
            f"The best estimates of {counted(len(book.segments), 'segment')} add up to {leading}, "
            f"{basis}. Their draws were not combined, so the total has no range and no risk margin."
        )
    else:
        yield "The segments project different measures, so their reserves are not added up."
    yield Notes(warnings)


def _present_value(book: Book, options: Options) -> dict[str, float]:
    """The sum of the discounted unpaid claims, by its basis, if every segment allows it."""
    total = 0.0
    for name, results in book.segments.items():
        if isinstance(results, SegmentSummary):
            return {}
        own = replace(options, headline=summaries_of(book)[name].headline)
        subject = Subject(as_comparison(results), own)
        if subject.valued is subject.result:
            return {}
        total += subject.valued.expected.sum()
    return {subject.basis: total}


def overview(book: Book, units: Units) -> Iterator[Block]:
    totals = book.totals()
    order = np.argsort(-totals["reserve"].iloc[:-1].abs().to_numpy(), kind="stable")
    table = totals.iloc[[*order, -1]]
    largest, reserve = table.index[0], table["reserve"].iloc[0]
    yield (
        f"The largest of the {counted(len(order), 'segment')} is {largest}, with a reserve of "
        f"{units.prose(reserve)}. Each is shown on its own, as fitted, and the largest first."
    )
    amount = Format.for_amounts(units, table[["reserve", "se"]].iloc[:-1])
    names, *figures = range_columns(table.drop(columns=["latest", "p75"]), amount, "Segment")
    described = [Column("Method", table["method"].tolist())]
    if len({each.measure for each in summaries_of(book).values()}) > 1:
        measures = [summaries_of(book)[name].measure for name in table.index[:-1]]
        described.append(Column("Measure", [*measures, book.total.measure if book.total else ""]))
        yield "A reserve on incurred claims is IBNR alone, so the segments do not add up as shown."
    yield Table(
        caption="Reserves by segment", columns=[names, *described, *figures], totals=1, unfolded=FEW
    )
    yield Chart(
        caption=f"The {FEW} largest segments" if len(order) > FEW else "Ranges by segment",
        panels=[partial(plots.segments, book, largest=FEW)],
        height=0.8 + 0.26 * min(len(order), FEW),
        note=RANGES,
    )
    yield Notes([*book.notes, *(book.total.notes if book.total else ())])


def failures(book: Book) -> Iterator[Block]:
    yield "These segments have no result, and are not in the total."
    columns = [Column("Segment", list(book.failures)), Column("Why", list(book.failures.values()))]
    yield Table(caption="Segments that failed", columns=columns, unfolded=FEW)


def diversification(subject: Subject) -> Iterator[Block]:
    table, prose, amount = benefits(subject.result), subject.units.prose, subject.amount
    added, benefit, total = (table.iloc[row] for row in (-3, -2, -1))
    above = added["p99.5"] - added["reserve"]
    yield (
        "The segments will not all have their bad years together. Their 99.5th percentiles add up "
        f"to {prose(added['p99.5'])}, and that of the total is {prose(total['p99.5'])}. The "
        f"difference, {prose(-benefit['p99.5'])}, is the benefit of diversification"
        + (f": {share(-benefit['p99.5'] / above)} of the risk at that level" if above > 0 else "")
        + ". It rests on the correlation that was assumed."
    )
    table = table.rename(index={"Sum": "Sum of the segments"})
    columns = columns_of(
        table if len(table) <= FEW + 3 else table.iloc[-3:],
        "Segment",
        reserve=("Reserve", amount),
        se=("Standard error", amount),
        **{key: (f"{key[1:]}%", amount) for key in table if key.startswith("p")},
    )
    yield Table(
        caption="Diversification",
        columns=columns,
        totals=3,
        note="Amounts are as they stood when combined, and standard errors are of the draws.",
    )


def each_segment(book: Book, units: Units) -> Iterator[Block]:
    summaries = summaries_of(book)
    if len(summaries) <= FEW:
        methods = (each.summary().index.unique("method") for each in summaries.values())
        colours = method_colours(dict.fromkeys(chain.from_iterable(methods)))
        for name in summaries:
            yield from _segment(book, name, units, colours)
        return
    yield (
        f"With {counted(len(summaries), 'segment')}, their tables by method and origin are left to "
        "the workbook and the CSV file."
    )
    warned = [
        (name, text) for name, each in summaries.items() for text in Notes(each.notes).warnings
    ]
    if warned:
        segments, texts = zip(*warned, strict=True)
        columns = [Column("Segment", segments), Column("Warning", texts)]
        yield Table(caption="Warnings by segment", columns=columns, unfolded=FEW)


def _segment(book: Book, name: str, units: Units, colours: dict[str, str]) -> Iterator[Block]:
    segment, results = summaries_of(book)[name], book.segments[name]
    table = segment.summary()
    own = table.loc[segment.headline]
    amount = Format.for_amounts(units, own[["reserve", "se"]])
    yield Heading(name)
    totals = table.groupby(level="method", sort=False).tail(1).droplevel("origin")
    if len(totals) > 1:
        yield methods_table(totals, amount, segment.headline, colours)
    yield Table(
        caption=f"Reserves by origin, from {segment.headline} on {segment.measure}",
        columns=range_columns(own, amount, "Origin"),
        totals=1,
        unfolded=0 if len(own) > FEW else None,
    )
    if not isinstance(results, SegmentSummary):
        draw = partial(plots.origins, results, last=CHARTED_ORIGINS, colours=colours)
        yield Chart(caption="Ranges of the latest origins", panels=[draw], height=2.6)
    yield Notes(segment.notes)


def every_figure(book: Book, units: Units) -> Iterator[Block]:
    """The whole summary, for the workbook."""
    table = book.summary()
    amount = Format.for_amounts(units, table["reserve"].abs().median())
    columns = every_column(table, amount, "Segment", "Method", "Origin")
    yield Table(caption="Every segment, method, origin and percentile", columns=columns)


def record(book: Book) -> Iterator[Block]:
    segments = summaries_of(book).values()
    yield Table(
        caption="Each segment's method and data",
        columns=[
            Column("Segment", list(book.segments)),
            Column("Method", [each.headline for each in segments]),
            Column("Seed", ["" if each.seed is None else each.seed for each in segments]),
            Column("Settings", [in_words({**each.settings, "type": None}) for each in segments]),
            Column("Hash of the data begins", [each.fingerprint[:16] for each in segments]),
        ],
        unfolded=FEW,
    )
    yield versions({})
