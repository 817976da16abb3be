"""Whether the rows of a listing are each claim's totals to date, or amounts to be added up."""

from dataclasses import replace

import numpy as np

from bayesres.errors import DataError
from bayesres.readers.account import Choice, unsettled
from bayesres.readers.assembly.claim_histories import claim_codes
from bayesres.readers.assembly.cumulative_or_incremental import Bases
from bayesres.readers.options import ReadingOptions, option
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import quoted
from bayesres.readers.tables.claim_columns import Course, some_claims
from bayesres.readers.tables.column_roles import UNNAMED, Columns
from bayesres.readers.tables.entries import Entries
from bayesres.readers.tables.find_tables import Table

_MIN_RUNS = 3  # of rises, before separate payments are ruled out
_CHOICES = (
    Choice("If each is the claim's total to date", {"cumulative": True}),
    Choice("If they are to be added up", {"cumulative": False}),
)


def listing_bases(
    entries: Entries,
    bases: Bases,
    table: Table,
    columns: Columns,
    options: ReadingOptions,
    log: Log,
    *,
    of_payments: bool,
    at_valuations: bool,
) -> tuple[Entries, Bases]:
    """The basis of each measure, once its course within each claim agrees with the words.

    `of_payments` says that the headings are those of payments, and `at_valuations` that the rows
    are at a few dates, as in a loss run.
    """
    some = some_claims(table.sheet, columns.claim, entries.rows, entries.origin.codes)
    claim = claim_codes(table, columns, entries.rows[some], log)
    times, place = entries.development.values[some], log.sheet.place
    courses = {
        name: Course.of(amounts[some], claim, times)
        for name, amounts in zip(entries.measures, entries.amounts, strict=True)
    }
    lead = next(
        (name for name in ("paid", UNNAMED, "incurred") if name in bases), entries.measures[0]
    )
    course, said, what = courses[lead], bases[lead], f"{lead} amounts".strip()
    rising = f"the {what} of each claim nearly always rise, as running totals do"
    falling = course.often_falls and lead != "incurred"
    if said is None and at_valuations and (course.accumulates or _stays_put(course)):
        log.note("The amounts were taken to be each claim's totals to date, as they build up.")
        log.facts["amounts"] = "cumulative, judging by the amounts"
        said = True
    elif said is not True and (course.accumulates or (at_valuations and _stays_put(course))):
        if options.cumulative is None:
            raise unsettled(f"{place}: {rising}.", *_CHOICES)
        log.warn(
            f"The rows were added up, as asked, but {rising}. The reserve may be far too high."
        )
        log.belied |= {"cumulative"} if course.runs + course.repeats >= _MIN_RUNS else set()
    elif said is True and falling:
        if options.cumulative is None:
            raise unsettled(
                f"{place}: the {what} are called totals to date, but often fall within a claim.",
                *_CHOICES,
            )
        log.warn(
            f"The {what} were read as totals to date, as asked, but often fall within a claim."
        )
        log.belied.add("cumulative")
    elif said is None and of_payments:
        log.facts["amounts"], said = "incremental, as payments are", False
        if course.rises > 3 and not course.falls:
            log.warn(f"The rows were added up as payments, but {rising}.", _CHOICES[0])
        elif not columns.claim:  # and so the amounts could not be checked within each claim
            log.note("Each row was taken to be one payment, and not its claim's running total.")
    elif said is None:
        raise unsettled(f"{place} does not show whether its {what} are running totals.", *_CHOICES)
    if said and (not course.rises + course.falls + course.repeats) and len(set(claim)) > 2:
        raise DataError(
            f"{place}: origins such as {quoted(entries.origin.label(0))} are dates of single "
            "claims, each with one total to date, which shows no development. List each payment, "
            "or each claim at each valuation."
        )
    if said and not columns.claim and not at_valuations and course.falls:
        raise DataError(
            f"{place} has running totals, but no column that was found to name each claim. Name "
            f"it with {option('claim')}."
        )
    settled: Bases = {}
    for name, basis in bases.items():
        own = courses[name]
        if name != lead and not said and own.repeats > 5 and not own.rises + own.falls:
            log.warn(f"The {name} amounts were not used: each claim has one, on all of its rows.")
        elif name == lead or basis is not None or name == "outstanding":
            settled[name] = said if name == lead else basis
        elif said or options.cumulative is not None:
            settled[name] = said
        else:
            raise unsettled(
                f"{place} does not show whether its {name} amounts are running totals.", *_CHOICES
            )
    kept = np.isin(entries.measures, list(settled))
    if not kept.all():
        amounts, dashes = entries.amounts[kept], entries.dashes[kept]
        entries = replace(entries, measures=list(settled), amounts=amounts, dashes=dashes)
    return entries, settled


def _stays_put(course: Course) -> bool:
    """Whether amounts are repeated from one valuation to the next, as a closed claim's are."""
    return course.repeats >= max(6, course.falls / 2) and course.rises > course.falls / 2
