"""The report on a valuation with every kind of judgement, and a prior one."""

import re

import pytest

import bayesres as br
from bayesres.data.claims import CLOSED, REPORTED
from bayesres.reporting.formatting.assumptions import in_words, place_in_words
from bayesres.settings import record
from bayesres.valuation.book import Book
from tests.reporting.reading import CODE, Page, number

LINES = ["wkcomp", "ppauto", "comauto", "othliab"]


@pytest.fixture(scope="module")
def page(judged_book, tmp_path_factory):
    path = tmp_path_factory.mktemp("booked") / "report.html"
    br.write_report(judged_book, path)
    return Page(path)


def total(page, caption, column):
    return page.table(caption)["Total"][column]


def test_the_booked_reserve_comes_first_and_is_the_same_figure_everywhere(page, judged_book):
    booked = judged_book.exhibit()["booked"].iloc[-1]
    assert page.summary.startswith(f"Booked reserve ${booked / 1000:.1f} million")
    assert "cannot be shown" not in page.source
    shown = {
        total(page, "From unpaid claims to the reserve, by segment", "Booked reserve"),
        total(page, "Movement in the risk margin", "Closing booked reserve"),
        page.table("Risk margins")["booked"]["With best estimate"],
        page.table("From unpaid claims to the liability")["Liability for incurred claims"][
            "Amount"
        ],
        page.table("Confidence level")["booked"]["Liability"],
    }
    assert shown == {f"{booked:,.0f}"}


@pytest.mark.parametrize(
    ("caption", "column"),
    [
        ("Claims by segment", "Unpaid"),
        ("Claims by segment", "Change in prior origins"),
        ("From unpaid claims to the reserve, by segment", "Booked reserve"),
        ("Reserves by segment", "Reserve"),
        ("Reserves by origin", "Reserve"),
        ("Payments by year", "Present value"),
        ("Actual against expected", "Expected"),
    ],
)
def test_a_tables_rows_add_up_to_its_total(page, caption, column):
    *rows, whole = (number(row[column]) for row in page.table(caption).values())
    assert sum(rows) == pytest.approx(whole, abs=len(rows) / 2)


def test_the_walk_is_a_waterfall_and_a_table_that_adds_up_both_ways(page):
    table = {x: list(map(number, row.values())) for x, row in page.table("Analysis of").items()}
    *steps, closing = table.values()
    assert [sum(column) for column in zip(*steps, strict=True)] == pytest.approx(closing, abs=5)
    assert all(sum(row[:-1]) == pytest.approx(row[-1], abs=2) for row in table.values())
    assert set(table) <= set(page.chart_text("From the opening to the closing best estimate"))
    assert "the best estimate has gone from" in page.summary


def test_the_claims_development_table_has_the_gross_ultimates_of_both_year_ends(page, judged_book):
    estimates = page.table("Claims development: estimate of ultimate claims")
    row = judged_book.exhibit(by="origin").loc[1996]
    assert estimates["In the origin year"]["1996"] == f"{row['prior_ultimate']:,.0f}"
    assert estimates["1 year later"]["1996"] == f"{row['ultimate']:,.0f}"
    assert "not a statement of compliance" in page.sections["Tables for disclosure"]


def test_a_prior_at_the_same_date_is_no_earlier_year_end(words_of, judged_line):
    page = words_of(judged_line, earlier=judged_line, diagonals=0)
    assert "the best estimate has not changed" in page.summary
    assert "cannot be shown" not in page.source


def test_on_incurred_claims_the_booked_reserve_includes_the_case_reserves(words_of):
    result = br.Mack().fit(br.sample("commercial-auto"), measure="incurred", draws=400, seed=1)
    page = words_of(result, margins=br.ValueAtRisk(0.75), diagonals=0)
    booked = total(page, "Claims by origin", "Booked reserve")
    assert page.summary.startswith(f"Booked reserve {booked} case reserves, IBNR and margin")


def test_actual_against_expected_refits_nothing(words_of, judged_book, monkeypatch):
    assert judged_book.change is not None  # which does refit a method whose settings have changed
    monkeypatch.setattr(br.Mack, "project", lambda *_: 1 / 0)
    assert set(LINES) < set(words_of(judged_book).table("Actual against expected"))


def test_counts_give_closure_rates_and_average_costs(words_of):
    triangle = br.sample("berquist-sherman-auto")
    page = words_of(br.ChainLadder().fit(triangle), diagonals=0)
    paid, closed, reported = (triangle.measures[x][0, 0] for x in ("paid", CLOSED, REPORTED))
    rates, costs = (next(iter(page.table(x).values())) for x in ("Closure", "Average paid"))
    assert rates["1"] == f"{closed / reported:.1%}"
    assert number(costs["1"]) == pytest.approx(paid / closed, rel=0.01)


def test_judgement_is_listed_with_its_reason_author_and_date(page):
    text = page.sections["Selections and judgement"]
    assert "25% paid-cl, 75% incurred-cl" in text
    assert "Case reserves were reviewed in November. Reserving team 15 January 1998" in text
    assert "origin 1992 into development period 3 One large claim. Reserving team" in text
    assert re.search(r"stands at the \d+\w\w percentile of", page.summary)
    assert "<s>1.209</s>" in page.source  # wkcomp's 1992: 19,463 / 16,100
    bases = page.tables["Bases"]
    assert (bases["Discounting: othliab"], bases["Exchange rate: €000"]) == (
        ["2% a year"],
        ["1.25 $000"],
    )


def test_each_segments_shortfall_is_on_the_first_screen_with_its_amount(words_of):
    lines = br.sample("four-lines")
    book = Book(segments={name: br.ChainLadder().fit(lines[name]) for name in LINES})
    summary = words_of(book).summary
    unpaid = br.ChainLadder().fit(lines["wkcomp"]).expected.sum()
    assert f"wkcomp: The reserve is below the case reserves by {60_518 - unpaid:,.0f}" in summary
    for name in ("wkcomp", "othliab"):
        assert re.search(rf"{name}: No tail is allowed for .*? would add about [\d,]+", summary)


def test_methods_below_the_case_reserves_share_one_warning(words_of):
    methods = [br.ChainLadder(), br.CapeCod(), br.BornhuetterFerguson(loss_ratio=0.4)]
    page = words_of(br.compare(br.sample("four-lines")["wkcomp"], methods), diagonals=0)
    assert page.sections["The methods compared"].count("below the case reserves by") == 1


def test_nothing_above_the_signature_names_a_flag_or_an_argument(page, words_of, judged_line):
    failed = br.compare(br.sample("taylor-ashe"), [br.Mack(), br.CapeCod()], draws=200, seed=1)
    for each in (page, words_of(judged_line, diagonals=1), words_of(failed, diagonals=1)):
        *signed, appendix = each.sections.values()
        assert list(each.sections)[-2] == "Sign-off"
        assert CODE.findall(" ".join(signed)) == []
        assert CODE.search(appendix)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, ""),
        ({"loss_ratio": 0.7, "cv": 0.1}, "A priori loss ratio of 70%; prior CV of 10%"),
        (
            {"future_inflation": [0.02, 0.01], "inflation_se": 0.005},
            "Future inflation of 2% and 1% a year above that in the data; a standard error of 0.5% "
            "a year in future inflation",
        ),
        ({"speed_up": 0.03}, "Settlement speeding up by 3% a year"),
        (
            {"priors": {"calendar_step": (0.1, 0.7)}},
            "Priors, each with its centre and spread: calendar step (0.1, 0.7)",
        ),
        (
            {"pattern": br.Pattern(factors={1: 2.2}, cv=0.05)},
            "Selected development factors: 2.2 for 1; a CV of 5% on the stated factors",
        ),
    ],
)
def test_each_judgement_on_the_model_is_put_in_words_and_nothing_else_is(settings, words):
    assert in_words(record(br.BayesUltimate(**settings))) == words


def test_a_loadings_setting_is_put_in_words():
    assert place_in_words("enid", "rate = 0.03") == "Loading for events not in the data: rate 3%"
    text = place_in_words("large_claims", "mean.1997 = 750, cv = 0.6")
    assert text == "Large claims: mean (750 for 1997), CV 60%"
