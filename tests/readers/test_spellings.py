"""Each kind of layout in layouts/, written in other ways. The answer is the triangle written."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayesres as br
from bayesres.notes import is_warning
from bayesres.readers.account import Account

YEARS, AGES = list(range(2015, 2022)), list(range(12, 96, 12))
PAST = np.add.outer(range(7), range(7)) < 7


def square(seed, size=3000):
    shares = [0.3, 0.26, 0.17, 0.12, 0.08, 0.05, 0.02]
    noise = np.random.default_rng(seed).uniform(0.75, 1.25, (7, 7))
    return np.round(size * noise * shares).cumsum(axis=1)


def known(amounts):
    return np.where(PAST, amounts, np.nan)


PAID, OTHER = known(square(1)), known(square(2, 5000))
STEPS = np.diff(PAID, prepend=0)
INCURRED = np.round(PAID + 0.8 * (square(1)[:, -1:] - PAID))
RATIOS = (PAID[:, 1:] / PAID[:, :-1]).round(3)
LATEST = PAID[range(7), range(6, -1, -1)]
LEANING = np.array([np.roll(row, i) for i, row in enumerate(PAID)])


def wide(amounts=PAID, ages=AGES, origins=YEARS, corner="Accident year", title=None, **beside):
    rows = [[corner, *ages, *beside]]
    for i, (origin, row) in enumerate(zip(origins, amounts, strict=False)):
        rows.append([origin, *row, *(column[i] for column in beside.values())])
    return [[title]] * (title is not None) + rows


def long(amounts=PAID, headings=("Origin", "Age", "Paid"), label=lambda i, j: (2015 + i, j + 1)):
    cells = np.argwhere(~np.isnan(amounts)).tolist()
    return [list(headings), *([*label(i, j), amounts[i, j]] for i, j in cells)]


def cell(value):
    if isinstance(value, float):
        return None if np.isnan(value) else int(value) if value.is_integer() else float(value)
    return value


def as_file(content):
    """Rows as CSV, or a mapping of them as a workbook."""
    if isinstance(content, list):
        csv.writer(text := io.StringIO()).writerows([map(cell, row) for row in content])
        return text.getvalue()
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in content.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell(x) for x in row])
    book.save(data := io.BytesIO())
    return data.getvalue()


def filled(amounts, mark):
    return [[mark if np.isnan(x) else x for x in row] for row in amounts]


def quarters(i, j):
    return (2020 + (i + 2) // 4, (i + 2) % 4 + 1, 2020 + (i + j + 2) // 4, (i + j + 2) % 4 + 1)


def months(i, j):
    return (2020 + (i + 8) // 12, (i + 8) % 12 + 1, 2020 + (i + j + 8) // 12, (i + j + 8) % 12 + 1)


def month_label(month):
    return f"{2020 + month // 12}-{month % 12 + 1:02}"


def with_column(rows, heading, values):
    return [[*row, x] for row, x in zip(rows, [heading, *values], strict=True)]


CUMULATIVE, INCREMENTAL = {"cumulative": True}, {"cumulative": False}
IN_WORDS = ["One year later", "Two years later", *(f"{k} years later" for k in range(3, 7))]
DATES = [f"31/12/{year}" for year in YEARS]
COUNTS = np.round(PAID[PAST] / 41)
SAME_TRIANGLE = {
    **{
        f"last age {x!r}": wide(ages=[*AGES[:-1], x])
        for x in ("84 (ultimate)", "84 - final", "84+", "84 & over", "Latest", "Ult", "", "84¹")
    },
    **{
        f"first age {x!r}": wide(ages=[x, *(f"Year {k}" for k in range(1, 7))])
        for x in ("Same year", "Accident yr end", "Year of loss", "Initial", "Année N", "N")
    },
    "first of months in words": wide(ages=["First year", *AGES[1:]]),
    "a middle age annotated": wide(ages=[12, 24, "36 (revised)", 48, "sixty", 72, 84]),
    **{
        f"latest valuation {x!r}": wide(LEANING, [*DATES[:-1], x])
        for x in ("31/12/2021 (current)", "Current", "Dernier: 31/12/2021", "31/12/2021*")
    },
    **{
        f"latest year {x!r}": wide(LEANING, [*YEARS[:-1], x])
        for x in ("2021 (vorläufig)", "2021A", "This year", "FY2021 final")
    },
    "first valuation annotated": wide(LEANING, ["2015 (opening)", *YEARS[1:]]),
    "a forecast beside the valuations": wide(LEANING, YEARS, **{"2022 Plan": LATEST + 500}),
    "a forecast with an origin of its own": [
        *wide(LEANING, YEARS, **{"2022 Plan": LATEST + 500}),
        [2022, *[None] * 7, 900],
    ],
    "the latest repeated beside them": wide(LEANING, YEARS, Latest=LATEST),
    **{
        f"years {x!r}": wide(LEANING, [x.format(year) for year in YEARS[:-1]] + [2021])
        for x in ("{} Unaudited", "(Unaudited) {}", "{}\n(unaudited)", "{} (1)", "{} pro forma")
    },
    "origins annotated": wide(origins=["2015 (a)", *YEARS[1:-1], "2021 (latest)"]),
    **{
        f"ages {x!r}": wide(ages=[x.format(k) for k in range(1, 8)])
        for x in ("V{}", "Col{}", "Jahr {}", "{}. Jahr", "t+{}", "Dev\n{}", "DY{}", "Column {}")
    },
    "R's names, with the origins under V1": [
        ["", *(f"V{k}" for k in range(1, 9))],
        *([k + 1, *row] for k, row in enumerate(wide()[1:])),
    ],
    "no ages": wide()[1:],
    "no ages, a title and a total": [["Paid"], *wide()[1:], ["", *np.nansum(PAID, axis=0)]],
    "no origins": [row[1:] for row in wide()],
    "bare": PAID.tolist(),
    "bare, with NA": filled(PAID, "NA"),
    "bare, with zeros": filled(PAID, 0),
    "bare, newest first": PAID[::-1].tolist(),
    "bare, away from the corner": [[], [], *([None, None, *row] for row in PAID)],
    "bare, turned": (PAID.T.tolist(), CUMULATIVE),
    "bare increments, turned": (STEPS.T.tolist(), INCREMENTAL | {"origins_run": "across"}),
    "bare, with a blank row": [*PAID[:2].tolist(), [], *PAID[2:].tolist()],
    "a class's name in the corner": wide(corner="Motor line"),
    "bare, leaning": LEANING.tolist(),
    "bare under its origins": [YEARS, *PAID.T.tolist()],
    "a long table with no headings": (long()[1:], {"origin": "A", "development": "B"}),
    **{
        f"title {x!r}": wide(STEPS, title=x)
        for x in (
            "Paid (non cumulative)",
            "De-cumulated payments",
            "Payments by year, updated to date",
            "Paid, derived from the cumulative triangle",
            "Zahlungen, nicht kumuliert",
        )
    },
    **{
        f"square {x!r}": wide(square(1), title=x)
        for x in (
            "Valuation date: 2021-12-31",
            "Paid as of December 31, 2021 (lower half estimated)",
            "Projected triangle, Q4 2021",
            "Completed square, YE2021",
            "Stand 31.12.2021",
            "Paid as at end 2021",
        )
    },
    "a square dated in a footnote": [*wide(square(1)), [], ["Data as at 31 Dec 2021"]],
    "calendar years down": (wide(LEANING.T, YEARS, YEARS, "Calendar year"), CUMULATIVE),
    "dates down, under the origins' heading": wide(LEANING.T, YEARS, DATES, "Accident year"),
    "ages in words": wide(PAID.T, YEARS, ["At the end of the reporting year", *IN_WORDS]),
    "ages in words, with dashes": wide(
        PAID.T, YEARS, ["- at end of loss year", *(f"- {x.lower()}" for x in IN_WORDS)], "£m"
    ),
    "ages in French": wide(
        PAID.T,
        YEARS,
        ["À la fin de l'année", "1 an après", *(f"{k} ans après" for k in range(2, 7))],
    ),
    "published accounts": [
        ["Accident year", *YEARS, "Total"],
        ["Estimate of ultimate claims costs:"],
        *wide(INCURRED.T, YEARS, ["At end of accident year", *IN_WORDS])[1:],
        ["Cumulative payments:"],
        *wide(PAID.T, YEARS, ["At end of accident year", *IN_WORDS])[1:],
        ["Cumulative payments to date", *LATEST, LATEST.sum()],
        ["Liability in respect of prior years", *[None] * 7, 412],
    ],
    "a 10-K with dollar signs": [
        ["Cumulative Paid Claims and Allocated Claim Adjustment Expenses, Net of Reinsurance"],
        ["", "Unaudited"],
        ["Accident Year", *(x for year in YEARS for x in (year, None))],
        *(
            [year, *(x for y in row for x in ("$" * bool(y == y), y))]
            for year, row in zip(YEARS, LEANING, strict=True)
        ),
    ],
    **{
        f"intervals {ages[1]!r}": (wide(STEPS, ages), INCREMENTAL)
        for ages in (
            [f"{k}-{k + 1}" for k in range(7)],
            [f"{k - 11}–{k} months" for k in AGES],
            [f"{k - 12} to {k}" for k in AGES],
            [f"{k - 12}-{k - 1}" for k in AGES],
            [*(f"{k - 12}-{k}" for k in AGES[:-1]), "72+"],
        )
    },
    **{
        f"ultimates under {x}": wide(**{x: square(1)[:, -1] + 99})
        for x in ("999", "9999", "120", "Ult", "99999")
    },
    "ultimates among long rows": long() + [[year, 9999, 4000 + year] for year in YEARS],
    **{f"future {x}": wide(filled(PAID, x)) for x in ("#REF!", "#VALUE!", "XXX", "x", "tbc")},
    "XXX before each origin": wide(
        filled(LEANING, "XXX"), YEARS, [f"{k}. {2013 + k}" for k in range(2, 9)]
    ),
    "line numbers in a column": [
        ["", "Years in which losses were incurred", *YEARS],
        ["1.", "Prior", 0, *range(100, 700, 100)],
        *([f"{k + 2}.", *row] for k, row in enumerate(wide(filled(LEANING, "xxx"))[1:])),
    ],
    "N-6 with no valuation": (
        wide(STEPS, range(7), [*(f"N - {k}" for k in range(6, 0, -1)), "N"], "Year"),
        INCREMENTAL,
    ),
    "a sum under the first age": [*wide(), ["Paid so far", LATEST.sum()]],
    "an unlabelled sum under a late age": [*wide(), [None] * 7 + [LATEST.sum()]],
    "workings to the right": [
        *wide(**{"": [None] * 7, "Check": range(900, 970, 10)}),
        [None] * 9 + [5],
    ],
    "a tail factor": [*wide(), ["Tail", 1.05]],
    "premium above turned ages": [
        ["AY", *YEARS],
        ["Premium", *range(5000, 5700, 100)],
        *wide(PAID.T, YEARS, AGES)[1:],
    ],
    **{
        f"link ratios titled {x!r}": [*wide(), [], *wide(RATIOS, AGES[1:], title=x)]
        for x in (None, "ATA", "Coefficients de passage", "Paid")
    },
    "link ratios with no header": [*wide(), [], *wide(RATIOS)[1:]],
    "link ratios first": [*wide(RATIOS, AGES[:-1]), [], *wide()],
    "link ratios beside": [
        [*a, None, *b]
        for a, b in zip(wide(), wide(RATIOS, [f"{k}-{k + 12}" for k in AGES[:-1]]), strict=True)
    ],
    "untitled increments first": [*wide(STEPS), [], *wide()],
    "a completed square too": {"One": wide(square(1)), "Two": wide()},
    "severities": {"Paid Claims": wide(), "Paid Severities": wide((PAID / 37).round(1))},
    "large severities": {"Paid Claims": wide(), "Paid Severities": wide(OTHER)},
    **{
        f"titles {one!r}": [*wide(title=one), [], *wide(INCURRED, title=other)]
        for one, other in [
            ("Kumulierte Zahlungen", "Schadenaufwand"),
            ("Sinistres payés", "Charge sinistres"),
            ("Siniestros pagados", "Siniestros incurridos"),
        ]
    },
    "untitled tables, by position": ([*wide(OTHER), [], *wide()], {"table": 2}),
    "untitled tables, by range": ([*wide(OTHER), [], *wide()], {"cells": "A10:H17"}),
    "a range of amounts alone": (wide(Premium=range(5000, 5700, 100)), {"cells": "B2:H8"}),
    "a rival ignored": ({"Motor": wide(), "Home": wide(OTHER)}, {"ignore": "Home"}),
    "short incurred": {"Incurred": wide(INCURRED[:, :4], AGES[:4]), "Paid": wide()},
    "later origins of reserves": {
        "Paid": wide(),
        "Case reserves": wide(OTHER[2:], origins=YEARS[2:]),
    },
    **{
        f"counts under {x!r}": with_column(long(headings=("AY", "Lag", "Amount")), x, COUNTS)
        for x in ("# paid", "Paid (count)", "Paid claims", "Nb paid", "Paid, units")
    },
    "counts beside an unknown word": with_column(
        long(headings=("AY", "Lag", "Outgo")), "Cheques paid", COUNTS
    ),
    **{
        f"shares under {x!r}": with_column(
            long(headings=("AY", "Lag", "Value")), x, (PAID / 4000)[PAST]
        )
        for x in ("% paid", "Paid share", "Proportion paid", "Paid fraction")
    },
    "bermuda's wide export": long(
        headings=(
            "period_start",
            "period_end",
            "evaluation_date",
            "dev_lag",
            "currency",
            "paid_loss",
        ),
        label=lambda i, j: (
            f"{2015 + i}-01-01",
            f"{2015 + i}-12-31",
            f"{2015 + i + j}-12-31",
            12 * j,
            "USD",
        ),
    ),
    "bermuda's long export": long(
        headings=("period_start", "period_end", "evaluation_date", "field", "value"),
        label=lambda i, j: (
            f"{2015 + i}-01-01",
            f"{2015 + i}-12-31",
            f"{2015 + i + j}-12-31",
            "paid_loss",
        ),
    ),
    "chainladder's long export": long(
        headings=("Total", "origin", "development", "values"),
        label=lambda i, j: ("Total", f"{2015 + i}-01-01", 12 * j + 12),
    ),
    **{
        f"split {x!r}": long(headings=(*x.split(","), "Paid"), label=label)
        for x, label in [
            ("AY,AQ,CY,CQ", quarters),
            ("acc_yr,acc_qtr,pay_yr,pay_qtr", quarters),
            ("Jahr,Monat,Zahljahr,Zahlmonat", months),
            ("y0,m0,y1,m1", months),
        ]
    },
    "split, the part first": long(
        headings=("occ_m", "occ_y", "val_m", "val_y", "Paid"),
        label=lambda i, j: np.array(months(i, j))[[1, 0, 3, 2]].tolist(),
    ),
    "split origins and a lag": long(
        headings=("occ_year", "occ_month", "Lag", "Paid"), label=lambda i, j: (*months(i, j)[:2], j)
    ),
    "split beside the ages": [
        ["Year", "Qtr", *range(7)],
        *(
            [y if q == 1 or not i else None, q, *PAID[i]]
            for i in range(7)
            for y, q, *_ in [quarters(i, 0)]
        ),
    ],
    "a remark on the latest dates of a long table": long(
        label=lambda i, j: (2015 + i, f"{2015 + i + j}-12-31" + " (latest)" * (i + j == 6))
    ),
    "ultimates at 99 among long rows": long() + [[year, 99, 4000 + year] for year in YEARS],
    "the starts and ends of periods": long(
        headings=("origin_start", "origin_end", "Valued on", "Paid"),
        label=lambda i, j: (f"{2015 + i}-01-01", f"{2015 + i}-12-31", f"{2015 + i + j}-12-31"),
    ),
    "pandas' intervals": (
        long(STEPS, label=lambda i, j: (2015 + i, f"({12 * j}, {12 * j + 12}]")),
        INCREMENTAL,
    ),
    "two valuations in words": wide(LEANING, [*YEARS[:-2], "Prior year", "Current year"]),
    "a year among dates": wide(LEANING, [*DATES[:-1], "YE 2021"]),
    "open intervals": (
        wide(STEPS, ["<12", *(f"{k - 12}-{k}" for k in AGES[1:-1]), ">72"]),
        INCREMENTAL,
    ),
    "Roman ages": wide(ages=["I", "II", "III", "IV", "V", "VI", "VII"]),
    "a caption and no ages": [["Year", "Development"], *wide()[1:]],
    "leaders": wide([[f".....{x:.0f}" * bool(x == x) for x in row] for row in PAID]),
    "not incremental": wide(title="Paid claims, not incremental"),
    "a total in the empty corner": [*wide()[:-1], [2021, PAID[6, 0], *[None] * 4, "Sum", 17_000]],
    "a working after the last age": [*wide()[:1], [*wide()[1], 1.05], *wide()[2:]],
    "loss ratios beneath": [*wide(), [], *wide((PAID / 45).round(1))],
    "incurred claims in Polish": [*wide(title="Wypłacone"), [], *wide(INCURRED, title="Zgłoszone")],
    "reserves on a sheet of that name": {"Paid": wide(), "Reserves": wide(INCURRED - PAID)},
    "Schedule P's parts 2 and 3": [
        row
        for part, title in ((INCURRED, "INCURRED NET LOSSES"), (PAID, "CUMULATIVE PAID NET LOSSES"))
        for row in [
            ["", f"{title} REPORTED AT YEAR END ($000 OMITTED)"],
            ["", *range(1, 8)],
            *wide(filled(np.array([np.roll(x, i) for i, x in enumerate(part)]), "XXX"), YEARS),
            [],
        ]
    ],
    "S.19.01's three tables": [
        *wide(STEPS, range(7), title="Gross Claims Paid (non-cumulative)"),
        *wide(
            square(1)[:, -1:] + 50 - PAID,
            range(7),
            title="Gross undiscounted Best Estimate Claims Provisions",
        ),
        *wide(INCURRED - PAID, range(7), title="Gross Reported but not Settled Claims (RBNS)"),
    ],
    "a line break in the title": {"Paid": wide(title="Motor\nAY, 12, 24", corner="Accident\nyear")},
    "quarters by first month": wide(
        origins=[month_label(3 * i) for i in range(7)], ages=range(7), corner="Period"
    ),
    "quarters by last month": long(
        headings=("Accident quarter", "Valuation", "Paid"),
        label=lambda i, j: (month_label(3 * i + 2), month_label(3 * (i + j) + 2)),
    ),
    "half-years by first month": wide(
        origins=[month_label(6 * i) for i in range(7)], ages=range(6, 48, 6)
    ),
}


def content_and_options(case):
    return case if isinstance(case, tuple) else (case, {})


@pytest.mark.parametrize("name", SAME_TRIANGLE)
def test_the_triangle_is_found_however_it_is_written(read, name):
    content, options = content_and_options(SAME_TRIANGLE[name])
    np.testing.assert_array_equal(read(as_file(content), **options).measures["paid"], PAID)


PREMIUM = np.array([4000, 4400, 5200, 6900, 8100, 9900, 13000])
LEVEL = (PAID / 45).round(1)
REFUSED = {
    **{
        f"sheet {x!r}": ({"Motor": wide(), x: wide(OTHER)}, "2 tables")
        for x in ("Factoring", "Bulk carriers", "Link Insurance", "Average clause", "Ultimate Re")
    },
    "classes, both paid": ({"Shops paid": wide(), "Factor firms paid": wide(OTHER)}, "2 tables"),
    "gross and net": (
        [*wide(title="Cumulative"), [], *wide((0.6 * STEPS).round(), title="Incremental")],
        "2 tables",
    ),
    "last year's too": (
        {
            "A": wide(np.where(np.roll(PAST, -1, 1) & (np.arange(7) < 6), PAID, np.nan)[:6]),
            "B": wide(),
        },
        "2 tables",
    ),
    "classes under one header": ([*wide(), ["Home"], *wide(OTHER)[1:]], "2 tables"),
    **{
        f"ratios titled {x!r}": (wide(LEVEL, title=x), "are ratios")
        for x in (
            "Paid loss ratios",
            "Paid LR (%)",
            "Schadenquote",
            "Claims as a percentage of premium",
        )
    },
    "ratios as fractions": (wide(LEVEL / 100, title="Loss ratio triangle"), "are ratios"),
    "untitled ratios beside premium": (wide(LEVEL, Premium=PREMIUM), "may be loss ratios"),
    "ratios in a long table": (
        long(LEVEL, ("AY", "Lag", "Paid % of premium")),
        "no column of claim amounts",
    ),
    "projected valuations": (
        wide(
            np.array(
                [
                    np.roll(np.pad(row, (0, 6), constant_values=np.nan), i)[:9]
                    for i, row in enumerate(square(1))
                ]
            ),
            range(2015, 2024),
            title="As at 31/12/2021",
        ),
        "--valuation 2021-12-31",
    ),
    "totals under an incremental title": (wide(title="Claims movements"), "hardly ever fall"),
    "ratios, by a footnote": (
        [*wide(LEVEL, Premium=[9000] * 7), ["As percentages of premium"]],
        "may be loss ratios",
    ),
    "a working next to the diagonal": (
        [*wide()[:-1], [2021, PAID[6, 0], 17_000]],
        "later than any other.*--ignore C8",
    ),
    "increments under a cumulative heading": (
        long(STEPS, ("AY", "Lag", "Cumulative paid")),
        "die away",
    ),
    "an error on the latest diagonal": (
        wide([["#REF!" if x == LATEST[3] else x for x in row] for row in PAID]),
        "row 5: '#REF!'",
    ),
    "a latest diagonal of errors": (
        wide(
            [["#REF!" if x == y else x for x in row] for row, y in zip(PAID, LATEST, strict=True)]
        ),
        "'#REF!'",
    ),
    "a bare matrix beside premium": (
        [[p, *row] for p, row in zip(PREMIUM.tolist(), PAID, strict=True)],
        "--cells",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_told_is_refused_with_its_cause(read, name):
    content, message = REFUSED[name]
    with pytest.raises(br.DataError, match=message):
        read(as_file(content))


@pytest.mark.parametrize("name", [name for name in REFUSED if "2 tables" in REFUSED[name]])
def test_each_choice_between_tables_reads_one_of_them(read, name):
    content = as_file(REFUSED[name][0])
    with pytest.raises(br.DataError) as error:
        read(content)
    [doubt] = Account.of(error.value).doubts
    grids = [read(content, **choice.options).measures["paid"] for choice in doubt.choices]
    assert sorted(np.array_equal(grid, PAID, equal_nan=True) for grid in grids) == [False, True]


@pytest.mark.parametrize(
    ("cells", "factor"), [(np.s_[[1, 4], 0], 0), (np.s_[:, 0], 8), (np.s_[0, 6], 30)]
)
def test_an_age_in_words_is_kept_though_its_amounts_are_uneven(read, cells, factor):
    steps = STEPS.copy()
    steps[cells] *= factor
    triangle = read(as_file(wide(steps, ["Same year", *range(1, 6), "Later"])), cumulative=False)
    np.testing.assert_array_equal(triangle.measures["paid"], steps.cumsum(axis=1))


@pytest.mark.parametrize("margin", ["column", "row", "option"])
def test_totals_show_that_a_pivot_tables_blanks_are_zero(read, margin):
    steps = STEPS.copy()
    steps[[0, 2, 3], [4, 4, 0]] = np.nan
    rows = wide(steps, **({"Summe": np.nansum(steps, axis=1)} if margin == "column" else {}))
    rows += [["All", *np.nansum(steps, axis=0)]] * (margin == "row")
    if margin == "option":
        with pytest.raises(br.DataError, match="--zero-blanks"):
            read(as_file(rows), cumulative=False)
    triangle = read(as_file(rows), cumulative=False, zero_blanks=margin == "option")
    np.testing.assert_array_equal(triangle.measures["paid"], known(np.nancumsum(steps, axis=1)))


@pytest.mark.parametrize("cumulative", [True, False])
@pytest.mark.parametrize("early", [[6], [3, 6, 9], [6, 18]])
def test_ages_that_widen_are_read_at_the_widest_step(read, early, cumulative):
    ages = sorted(early + AGES)
    amounts = np.array([np.interp(ages, [0, *AGES], [0, *row]) for row in square(1)]).round()
    amounts[np.add.outer(12 * np.arange(7), ages) > 84] = np.nan
    rows = wide(amounts if cumulative else np.diff(amounts, prepend=0), ages)
    np.testing.assert_array_equal(read(as_file(rows), cumulative=cumulative).measures["paid"], PAID)


def book(**segments):
    parts = [
        pd.DataFrame(long(x)[1:], columns=long()[0]).assign(Line=k) for k, x in segments.items()
    ]
    return pd.concat(parts, ignore_index=True)


THIRD = known(square(3, 900))


@pytest.mark.parametrize(
    "sums",
    [
        {"Combined": PAID + OTHER + THIRD},
        {"Portfolio": PAID + OTHER + THIRD + PAST * np.arange(7) % 2},  # rounded apart
        {"Personal": PAID + THIRD},
        {"Personal": PAID + THIRD, "Everything": PAID + OTHER + THIRD},
    ],
    ids=" ".join,
)
def test_a_segment_that_is_the_sum_of_others_is_left_out(sums):
    rows = book(**sums, Motor=PAID, Marine=OTHER, Home=THIRD)
    read = br.read_portfolio(rows, by="Line")
    assert (list(read), read.failures) == (["Motor", "Marine", "Home"], {})
    assert sum("is the sum of" in note for note in read["Motor"].notes) == len(sums)


def test_a_subtotal_is_found_among_many_segments():
    lines = {f"L{k}": known(square(k, 500 * k)) for k in range(1, 15)}
    rows = book(**lines, Casualty=lines["L2"] + lines["L7"] + lines["L11"])
    assert list(br.read_portfolio(rows, by="Line")) == list(lines)


def test_the_account_has_every_block(read):
    rows = [*wide(Latest=LATEST), [], *wide(RATIOS, AGES[1:]), [], ["Large claim", 950]]
    triangle = read(as_file([*rows, [], ["Budget", 7000]]), ignore="B21")
    account = Account.of(triangle)
    assert {(block.cells, block.status, block.ties) for block in account.blocks} == {
        ("B2:H8", "used", False),
        ("I2:I8", "derived", True),
        ("B11:G17", "derived", False),
        ("B19", "doubted", False),
        ("B21", "ignored", False),
    }
    [doubt] = account.doubts
    assert (doubt.blocking, doubt.choices[0].options) == (False, {"ignore": ["B19"]})
    assert ["B19" in note for note in filter(is_warning, triangle.notes)] == [True]


def test_the_account_of_a_refusal_has_its_tables(read):
    with pytest.raises(br.DataError) as error:
        read(as_file([*wide(), [], *wide(OTHER)]))
    blocks = [(block.cells, block.what) for block in Account.of(error.value).blocks]
    assert blocks == [("B2:H8", "table 1"), ("B11:H17", "table 2")]


def test_a_total_that_is_not_the_sum_of_the_others_gets_a_warning():
    read = br.read_portfolio(book(Motor=PAID, Marine=OTHER, Total=2 * OTHER), by="Line")
    assert list(read) == ["Motor", "Marine"]
    assert any("not the sum" in note for note in filter(is_warning, read["Motor"].notes))


def test_rows_are_not_added_up_with_their_own_sum():
    rows = book(Motor=STEPS, Marine=THIRD / 7, Both=STEPS + THIRD / 7)
    with pytest.raises(br.DataError, match=r"'Both' under 'Line' is the sum.*Line=Motor"):
        br.read_triangle(rows, cumulative=False, ignore="Line")


@pytest.mark.parametrize("short", [1, 3])
def test_incremental_segments_keep_their_own_dates(short):
    early = np.where(np.add.outer(range(7), range(7)) < 7 - short, STEPS, np.nan)
    rows = book(Motor=np.diff(OTHER, prepend=0), Old=early)
    old = br.read_portfolio(rows, by="Line", cumulative=False)["Old"]
    assert old == br.Triangle.from_array(PAID, cumulative=True, origins=YEARS).as_of(-short)
    assert any("before those of other segments" in note for note in filter(is_warning, old.notes))
    told = br.read_portfolio(rows, by="Line", cumulative=False, valuation=2021)["Old"]
    assert told.valuation_date.year == 2021
    assert any("stop abruptly" in note for note in filter(is_warning, told.notes))
