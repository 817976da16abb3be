"""A triangle written in any layout and locale is read back as itself."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesres as br
from benchmarks.fuzz_reader import fuzz

FREQUENCIES = {"year": "Y", "quarter": "Q", "month": "M"}
GRAINS = [("year", "year"), ("year", "quarter"), ("quarter", "quarter"), ("month", "month")]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\u00a0")]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%Y%m%d"]


@st.composite
def triangles(draw):
    grain, development_grain = draw(st.sampled_from(GRAINS))
    step = 1 if grain == development_grain else 4
    count = draw(st.integers(4, 7))
    width = draw(st.integers(3, count)) * step
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    cents = rng.integers(-2_000, 10 ** draw(st.integers(4, 10)), (count, width))
    past = np.add.outer(step * np.arange(count), np.arange(width)) < step * count
    first = pd.Period(f"{draw(st.integers(1985, 2030))}-11", FREQUENCIES[grain])
    return br.Triangle.from_array(
        np.where(past, cents.cumsum(axis=1) / 100, np.nan),
        cumulative=True,
        origins=[str(first + k) if grain != "year" else first.year + k for k in range(count)],
        development_grain=development_grain,
        exposure=rng.integers(1, 10**6, count) if draw(st.booleans()) else None,
    )


@st.composite
def locales(draw):
    decimal, thousands = draw(st.sampled_from(MARKS))
    currency = draw(st.sampled_from(["{}", "£{}", "{} €", "USD {}"]))
    negative = draw(st.sampled_from(["-{}", "({})", "{}-"]))

    def write(amount):
        digits = f"{abs(amount):,.2f}".translate({ord("."): decimal, ord(","): thousands})
        return (negative if amount < 0 else "{}").format(currency.format(digits))

    return write


def age_labels(periods, draw):
    """A function from a cell's position to its age or its date, as text."""
    months = periods.development_months
    date_form = draw(st.sampled_from(DATES))
    return draw(
        st.sampled_from(
            [
                lambda i, j: str(j),
                lambda i, j: f"Dev {j + 1}",
                lambda i, j: str((j + 1) * months),
                lambda i, j: periods.date_of(i * periods.step + j).strftime(date_form),
            ]
        )
    )


def rows_of(triangle, cumulative, draw):
    periods, write, label = triangle.periods, draw(locales()), age_labels(triangle.periods, draw)
    amounts = triangle.to_frame(cumulative=cumulative).to_numpy()
    cells = {(i, label(i, j)): write(amounts[i, j]) for i, j in np.argwhere(periods.past).tolist()}
    premium = ["Premium"] * (triangle.exposure is not None)

    def start(i):
        return [str(periods.origins[i]), *(write(triangle.exposure[i]) for _ in premium)]

    if draw(st.booleans()):
        header = ["Accident period", *premium, "Development", "Paid"]
        body = [[*start(i), age, text] for (i, age), text in cells.items()]
    else:
        ages, future = (
            list(dict.fromkeys(age for _, age in cells)),
            draw(st.sampled_from(["", "-"])),
        )
        header = ["Origin", *premium, *ages]
        body = [
            [*start(i), *(cells.get((i, age), future) for age in ages)] for i in range(len(amounts))
        ]
    return [header, *draw(st.permutations(body))]


@settings(max_examples=150)
@given(triangle=triangles(), cumulative=st.booleans(), data=st.data())
def test_any_layout_and_locale_reads_back(tmp_path_factory, triangle, cumulative, data):
    draw = data.draw
    title = "Cumulative claims" if cumulative else "Incremental claims"
    footer = draw(st.sampled_from([[], [["Total", "123"]], [[], ["Source: ledger"]]]))
    margin = [""] * draw(st.integers(0, 2))
    rows = [[title], [], *rows_of(triangle, cumulative, draw), *footer]
    writer = csv.writer(text := io.StringIO(), delimiter=draw(st.sampled_from(",;\t|")))
    writer.writerows(margin + row for row in rows)
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    path.write_bytes(text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"]))))

    read = br.read_triangle(path)
    assert read.periods == triangle.periods
    np.testing.assert_allclose(read.measures["paid"], triangle.measures["paid"], atol=1e-6)
    np.testing.assert_array_equal(read.exposure, triangle.exposure)


@given(triangle=triangles())
def test_grouping_keeps_the_latest_total_and_the_date(triangle):
    grouped = triangle.at_grain("year")
    assert grouped.valuation_date == triangle.valuation_date
    assert grouped.claims().latest.sum() == pytest.approx(triangle.claims().latest.sum())


def test_damaged_files_end_in_a_triangle_or_our_own_error(tmp_path):
    outcomes, crashes = fuzz(runs=300, seed=0, folder=tmp_path)
    assert crashes == []
    assert outcomes["Triangle"] > 30 < outcomes["DataError"]
