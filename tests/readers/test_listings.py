"""Listings of single claims. Each answer is summed from the claims by pandas."""

import numpy as np
import pandas as pd
import pytest

import bayesres as br
from bayesres.notes import is_warning
from bayesres.readers.account import Account

AT = {"valuation": "2022-12-31"}
YEAR_ENDS = pd.to_datetime([f"{year}-12-31" for year in range(2019, 2023)])


@pytest.fixture(scope="module")
def history():
    """Every payment of 40 claims, with what is then paid to date and left in reserve."""
    rng, rows = np.random.default_rng(3), []
    for claim in range(40):
        loss = pd.Timestamp("2019-01-05") + pd.Timedelta(days=34 * claim)
        days = np.cumsum(rng.integers(15, 300, rng.integers(2, 6)))
        paid = rng.integers(50, 2000, len(days))
        for day, amount, total in zip(days, paid, paid.cumsum(), strict=True):
            left = 2 * (paid.sum() - total)
            rows.append((f"K{claim}", loss, loss + pd.Timedelta(days=day), amount, total, left))
    frame = pd.DataFrame(rows, columns=["claim", "loss", "date", "amount", "total", "reserve"])
    return frame[frame.date <= YEAR_ENDS[-1]].reset_index(drop=True)


@pytest.fixture(scope="module")
def loss_run(history):
    """Each claim as it stood at each year end."""
    parts = [
        history[history.date <= end].groupby("claim").last().assign(date=end) for end in YEAR_ENDS
    ]
    return pd.concat(parts).reset_index().drop(columns="amount")


def summed(loss_run, values):
    ages = loss_run.date.dt.year - loss_run.loss.dt.year
    return pd.Series(values).groupby([loss_run.loss.dt.year, ages]).sum().unstack().to_numpy(float)


def headed(frame, **headings):
    return frame[list(headings)].rename(columns=headings)


def payments(history, amount="amount", claim="Claim no"):
    return headed(history, claim=claim, loss="Loss date", date="Payment date", **{amount: "Paid"})


def snapshots(loss_run, **more):
    return headed(
        loss_run, claim="Claim ID", loss="Date of loss", date="As at", total="Paid", **more
    )


def assert_measure(triangle, measure, expected):
    np.testing.assert_array_equal(triangle.measures[measure], expected)


def choices(source, **options):
    with pytest.raises(br.DataError) as error:
        br.read_triangle(source, **options)
    return [
        [dict(each.options) for each in doubt.choices] for doubt in Account.of(error.value).doubts
    ]


@pytest.mark.parametrize("claim", ["Claim no", "Schadennummer", "Our file", None])
def test_running_totals_are_never_added_up_and_only_the_right_option_is_offered(
    history, loss_run, claim
):
    rows = payments(history, "total", claim or "x").drop(columns="x", errors="ignore")
    rows = rows.sample(frac=1, random_state=1)
    assert choices(rows, **AT) == [[{"cumulative": True}]]
    assert_measure(
        br.read_triangle(rows, cumulative=True, **AT), "paid", summed(loss_run, loss_run.total)
    )
    added = br.read_triangle(rows, cumulative=False, **AT)
    assert any("running totals" in note for note in filter(is_warning, added.notes))


def test_an_indexed_annuity_is_not_a_running_total(history):
    rows = payments(
        history.assign(amount=(500 * 1.03 ** history.groupby("claim").cumcount()).round())
    )
    assert br.read_triangle(rows, **AT).claims().latest.sum() == rows.Paid.sum()


def test_running_totals_that_rise_little_are_still_found(history):
    small = history.amount.where(~history.claim.duplicated(), history.amount / 30)
    rows = payments(history.assign(amount=small.groupby(history.claim).cumsum()))
    assert choices(rows, **AT) == [[{"cumulative": True}]]


def test_a_running_total_beside_the_payments_is_shown_to_derive_from_them(history):
    triangle = br.read_triangle(payments(history).assign(Balance=history.total), **AT)
    assert triangle.claims().latest.sum() == history.amount.sum()
    assert Account.of(triangle).blocks[-1].what == "'Balance': each claim's totals"


def test_a_loss_run_gives_paid_incurred_and_counts(loss_run):
    triangle = br.read_triangle(snapshots(loss_run, reserve="Case reserve"), counts=True)
    assert_measure(triangle, "paid", summed(loss_run, loss_run.total))
    assert_measure(triangle, "incurred", summed(loss_run, loss_run.total + loss_run.reserve))
    assert_measure(triangle, "reported_count", summed(loss_run, loss_run.total > 0))
    assert_measure(triangle, "closed_count", summed(loss_run, loss_run.reserve == 0))


@pytest.mark.parametrize("form", ["years", "no names", "wide", "ages", "described"])
def test_a_loss_run_may_take_other_forms(loss_run, form):
    rows = snapshots(loss_run)
    by_year = rows.assign(AY=loss_run.loss.dt.year).drop(columns="Date of loss")
    rows = {
        "years": by_year,
        "described": rows.assign(Cause=np.where(loss_run.loss.dt.day % 2, "Slip", "Fire")),
        "no names": rows.drop(columns="Claim ID"),
        "wide": rows.pivot_table("Paid", ["Claim ID", "Date of loss"], "As at").reset_index(),
        "ages": by_year.assign(Lag=loss_run.date.dt.year - by_year.AY).drop(columns="As at"),
    }[form]
    assert_measure(br.read_triangle(rows), "paid", summed(loss_run, loss_run.total))


def test_a_loss_run_that_starts_late_leaves_gaps_and_not_zeros(loss_run):
    triangle = br.read_triangle(snapshots(loss_run[loss_run.date > "2020"]), cumulative=True)
    expected = summed(loss_run, loss_run.total).copy()
    expected[0, 0] = np.nan
    assert_measure(triangle, "paid", expected)


def test_a_closed_claim_that_drops_out_of_a_loss_run_keeps_its_amount(loss_run):
    still_listed = loss_run[(loss_run.reserve == 0).groupby(loss_run.claim).cumsum() < 2]
    triangle = br.read_triangle(snapshots(still_listed), cumulative=True)
    assert_measure(triangle, "paid", summed(loss_run, loss_run.total))
    assert any("absent from later" in note for note in filter(is_warning, triangle.notes))


def test_a_blank_in_a_loss_run_gets_a_warning(loss_run):
    rows = snapshots(loss_run.assign(total=loss_run.total.mask(loss_run.index == 30)))
    [note] = filter(is_warning, br.read_triangle(rows, cumulative=True).notes)
    assert "1 in all, the first in row 30" in note


def test_a_claim_is_not_counted_twice_in_a_loss_run(loss_run):
    rows = snapshots(loss_run)
    with pytest.raises(br.DataError, match="two different totals"):
        br.read_triangle(pd.concat([rows, rows[:1].assign(Paid=1)]), cumulative=True)
    rows.loc[rows.index[rows["Claim ID"] == "K0"][-1], "Date of loss"] = pd.Timestamp("2020-01-05")
    with pytest.raises(br.DataError, match="another origin at a later valuation"):
        br.read_triangle(rows, cumulative=True)


def test_a_cap_applies_to_each_claim_and_the_excess_is_kept_apart(history, loss_run):
    listed = payments(history).assign(**{"Case reserve": history.reserve})
    for triangle in (
        br.read_triangle(snapshots(loss_run, reserve="Outstanding"), cap=3000),
        br.read_triangle(listed, cap=3000, reserves="balances", **AT),
    ):
        for name, whole in [
            ("paid", loss_run.total),
            ("incurred", loss_run.total + loss_run.reserve),
        ]:
            assert_measure(triangle, name, summed(loss_run, whole.clip(upper=3000)))
            assert_measure(
                triangle, f"excess_{name}", summed(loss_run, (whole - 3000).clip(lower=0))
            )
        assert any("capped at 3,000" in note for note in filter(is_warning, triangle.notes))


def test_counts_follow_the_dates_of_report_and_closure(history):
    claims = history.groupby("claim").agg(
        loss=("loss", "first"), end=("date", "last"), left=("reserve", "last")
    )
    claims = claims.assign(
        report=claims.loss + pd.Timedelta(days=9), end=claims.end.where(claims.left == 0)
    )
    dates = claims.loc[history.claim].reset_index()
    rows = payments(history).assign(**{"Reported on": dates.report, "Date closed": dates.end})
    triangle = br.read_triangle(rows, counts=True, **AT)
    for i, j in np.argwhere(triangle.periods.past):
        own = claims[claims.loss.dt.year == 2019 + i]
        assert triangle.measures["reported_count"][i, j] == (own.report <= YEAR_ENDS[i + j]).sum()
        assert triangle.measures["closed_count"][i, j] == (own.end <= YEAR_ENDS[i + j]).sum()


def test_counts_and_a_cap_need_single_claims(history, long):
    with pytest.raises(br.SettingError, match="not a listing"):
        br.read_triangle(long, cap=100)
    with pytest.raises(br.SettingError, match="--claim"):
        br.read_triangle(payments(history).drop(columns="Claim no"), counts=True, **AT)


@pytest.mark.parametrize(
    ("column", "payment", "reserve"),
    [
        ("Description", "Indemnity", "Estimate revised"),
        ("Notes", "", "O/S movement"),
        ("Trans code", "PAY", "RES"),
        ("Comments", "Cheque for {}", "Reserve on {}"),
        ("Remarks", "A", "B"),
        ("Description", "Payment from reserve", "Reserve for payments"),
        ("Art", "Regulierung", "Rückstellung"),
    ],
)
def test_rows_of_case_reserves_are_not_added_to_payments(
    history, loss_run, column, payment, reserve
):
    changes = history.reserve - history.groupby("claim").reserve.shift(fill_value=0)
    rows = pd.concat(
        payments(history.assign(amount=x)).assign(**{column: history.claim.map(kind.format)})
        for x, kind in [(changes, reserve), (history.amount, payment)]
    ).rename(columns={"Paid": "Amount"})
    [offered] = choices(rows, **AT)
    for options in offered:
        assert_measure(
            br.read_triangle(rows, **options, **AT), "paid", summed(loss_run, loss_run.total)
        )
    both = br.read_triangle(rows, reserves="movements", **AT)
    assert_measure(both, "incurred", summed(loss_run, loss_run.total + loss_run.reserve))


def test_kinds_of_row_that_are_not_known_get_a_warning_and_can_be_chosen(history):
    rows = payments(history).assign(Description=np.where(history.index % 3, "Repair", "Other"))
    assert any("'Other'" in note for note in filter(is_warning, br.read_triangle(rows, **AT).notes))
    chosen = br.read_triangle(rows, where={"Description": "repair"}, **AT)
    assert chosen.claims().latest.sum() == rows.Paid[rows.Description == "Repair"].sum()


@pytest.mark.parametrize("date", ["", "n/a", "Open", "0000-00-00", "9999-12-31"])
@pytest.mark.parametrize("amount", ["0", "0.00", "", "-"])
def test_an_unpaid_claim_needs_no_payment_date(read, history, loss_run, date, amount):
    header, rest = payments(history).to_csv(index=False).split("\n", 1)
    triangle = read(f"{header}\nK99,2022-05-05,{date},{amount}\n{rest}", **AT)
    assert_measure(triangle, "paid", summed(loss_run, loss_run.total))


def test_many_unpaid_claims_may_come_first(read, history, loss_run):
    header, rest = payments(history).to_csv(index=False).split("\n", 1)
    unpaid = "".join(f"U{k},2022-05-05,,0\n" for k in range(20))
    assert_measure(
        read(f"{header}\n{unpaid}{rest}", **AT), "paid", summed(loss_run, loss_run.total)
    )


def test_a_payment_with_no_date_is_refused_even_in_the_last_row(read, history):
    with pytest.raises(br.DataError, match="the age or date is blank"):
        read(payments(history).to_csv(index=False) + "K99,2022-05-05,,700\n", **AT)


def test_every_doubt_comes_in_one_run_and_named_columns_end_them(history):
    number = history.claim.str[1:].astype(int)
    rows = payments(history).assign(
        Handler=np.where(number % 2, "North desk", "South desk"),
        Postcode=number % 3 + 700,
        Excess=250 * (number % 2 + 1),
        Reopened=history.loss.max(),
        **{"Net paid": history.amount - 1},
    )
    with pytest.raises(br.DataError) as error:
        br.read_triangle(rows, **AT)
    first, second, together = str(error.value).splitlines()
    assert "'Paid' and 'Net paid' could each be" in first
    assert "--ignore Handler --ignore Postcode" in second
    assert together.startswith(
        "If the first choice is right each time: --amounts Paid --by Handler"
    )
    named = br.read_triangle(
        rows, origin="Loss date", development="Payment date", amounts="Paid", **AT
    )
    assert named.claims().latest.sum() == history.amount.sum()
    assert not any(map(is_warning, named.notes))


def test_origins_with_no_claims_before_the_valuation_get_a_warning(history):
    triangle = br.read_triangle(payments(history[history.loss < "2022"]), **AT)
    [note] = filter(is_warning, triangle.notes)
    assert "between 2021 and the valuation date, 2022-12-31" in note
