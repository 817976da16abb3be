"""What `bayesres reserve` prints."""

import pandas as pd

from bayesres.cli.terminal import print_notes, print_table, say
from bayesres.data.triangle import describe_triangle
from bayesres.display import amount_format, formatted
from bayesres.notes import warning
from bayesres.reporting.formatting.phrases import counted, share
from bayesres.results.comparison import Comparison
from bayesres.results.reserves import Reserves
from bayesres.valuation.book import Book, segment_notes
from bayesres.valuation.headline import as_comparison, choose_headline

_LEAST_NEEDED = ("p10", "p25", "p90", "p99", "p50", "latest", "ultimate", "cv", "p5", "p95")
_MOST_SEGMENTS = 40


def show_book(book: Book, *, is_book: bool) -> bool:
    """Print the results and their notes; return whether the discount and every margin applied."""
    leader, notes = _show_segments(book) if is_book else _show_triangle(book)
    misses: list[str] = []
    if book.margins or book.discount is not None:
        valuation_notes, misses = _show_valuation(book, leader)
        notes += [*valuation_notes, *misses]
    print_notes([*book.notes, *notes])
    return not misses


def _show_triangle(book: Book) -> tuple[Reserves | None, list[str]]:
    [(name, results)] = book.segments.items()
    assert isinstance(results, Comparison)
    headline = choose_headline(results, book.headlines.get(name))
    say(f"{book.title or name}: {describe_triangle(results.triangle)}")
    if len(results) == 1:
        say(f"Reserves by {headline.name}, on {results.measure} claims{_run(book, results)}")
        _show_amounts(headline.result.summary())
    else:
        say(f"Total reserves by method, on {results.measure} claims{_run(book, results)}")
        _show_amounts(results.totals().drop(columns="latest"))
        say()
        say(f"Headline: {_in_words(headline.result)}")
        say(headline.reason)
    return headline.result, list(results.notes)


def _show_segments(book: Book) -> tuple[Reserves | None, list[str]]:
    totals = book.totals()
    count = len(totals) - 1
    title = f"{book.title or 'Reserves'}: {counted(count, 'segment')}"
    say(title + _run(book, None))
    if count > _MOST_SEGMENTS:
        say(f"The {_MOST_SEGMENTS} largest are shown. --out writes them all.")
        largest = totals["reserve"].iloc[:-1].abs().nlargest(_MOST_SEGMENTS).index
        totals = totals.loc[[*largest, totals.index[-1]]]
    _show_amounts(totals.set_index("method", append=True))
    return book.total, segment_notes(book)


def _run(book: Book, results: Comparison | None) -> str:
    """How to get the same draws again, unless there are none."""
    if results is not None and not any(each.has_draws for each in results.values()):
        return ""
    return f" ({book.settings['draws']:,} draws, seed {book.settings['seed']})"


def _show_amounts(table: pd.DataFrame) -> None:
    say()
    print_table(formatted(table.dropna(axis="columns", how="all")), optional=_LEAST_NEEDED)


def _in_words(result: Reserves) -> str:
    total = result.summary().iloc[-1]
    show = amount_format(total["reserve"])
    reserve = f"a reserve of {show(total['reserve'])}"
    if not result.has_draws:
        return f"{reserve}."
    return f"{reserve}, with a 90% range of {show(total['p5'])} to {show(total['p95'])}."


def _show_valuation(book: Book, leader: Reserves | None) -> tuple[list[str], list[str]]:
    """Print the discounted reserve and the margins; return their notes, and why any is missing."""
    from bayesres.reporting.report_data import Options, Subject

    if leader is None:
        return [], [
            warning("A book is discounted, and has a margin, only if its total has a range.")
        ]
    subject = Subject(as_comparison(leader), Options(discount=book.discount, margins=book.margins))
    notes, misses = list(subject.valuation_notes), []
    if book.discount is not None and subject.valued is leader:
        notes, misses = [], notes  # it could not be discounted, and the notes say why
    elif book.discount is not None:
        say()
        say(f"{subject.basis[0].upper()}{subject.basis[1:]}: {_in_words(subject.valued)}")
    rows = {}
    for name, margin in subject.margins.items() if book.margins else ():
        if isinstance(margin, str):
            misses.append(warning(f"There is no {name} margin. {margin}"))
            continue
        amounts = {key: getattr(margin, key) for key in ("best_estimate", "margin", "total")}
        show = amount_format(margin.best_estimate)
        rows[name] = {key.replace("_", " "): show(amount) for key, amount in amounts.items()}
        rows[name]["confidence"] = share(margin.confidence)
        notes += margin.notes
    if rows:
        say()
        say(f"Risk margins, {subject.basis}")
        print_table(pd.DataFrame(rows).T.rename_axis("basis"))
    return notes, misses
