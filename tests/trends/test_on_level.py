import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesres as br

CHANGES = {"2010-07-01": 0.035, "2011-01-01": 0.05, "2012-07-01": 0.1, "2013-04-01": -0.01}
YEARS = range(2009, 2015)


def level_premium(origins=YEARS):
    rows = [[1.0] * k for k in range(len(origins), 0, -1)]
    return br.Triangle.from_array(rows, cumulative=True, origins=origins, exposure=1.0)


def factors(changes, origins=YEARS, **options):
    return br.on_level(level_premium(origins), changes, **options).exposure


@pytest.mark.parametrize(
    "changes",
    [
        CHANGES,
        list(CHANGES.items())[::-1],
        {datetime.date.fromisoformat(date): change for date, change in CHANGES.items()},
        pd.Series(CHANGES.values(), pd.to_datetime(list(CHANGES))),
        pd.DataFrame({"date": list(CHANGES), "rate_change": CHANGES.values()}),
        pd.Series(CHANGES).to_frame(),
    ],
)
def test_the_factors_are_those_in_chainladder_pythons_tests(changes):
    known = [1.183471, 1.178316, 1.120181, 1.075556, 1.004236, 0.999684]
    assert factors(changes) == pytest.approx(known, abs=5e-7)


@pytest.mark.filterwarnings("ignore:::chainladder")
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {}),
        ({"policy_months": 6}, {"policy_length": 6}),
        ({"premium": "written"}, {"vertical_line": True}),
    ],
)
def test_it_agrees_with_chainladder_on_other_changes(ours, theirs):
    import chainladder

    changes = {"2009-03-01": -0.08, "2011-10-01": 0.2, "2014-06-01": 0.03}
    expected = chainladder.parallelogram_olf(
        list(changes.values()), list(changes), start_date="2009-01-01", **theirs
    )
    assert factors(changes, **ours) == pytest.approx(expected["OLF"].to_numpy())


@given(st.integers(0, 35), st.floats(-0.5, 0.9), st.integers(1, 36))
def test_it_agrees_with_earning_the_policies_one_by_one(month, change, term):
    quarters = [f"{year}Q{quarter}" for year in (2010, 2011) for quarter in (1, 2, 3, 4)]
    written = np.arange(-48, 24, 0.05)[:, None] + 0.025  # months from the start of 2010
    starts = 3 * np.arange(8)
    earned = (np.minimum(written + term, starts + 3) - np.maximum(written, starts)).clip(0)
    level = np.where(written > month - 12, 1 + change, 1)
    expected = (1 + change) * earned.sum(axis=0) / (level * earned).sum(axis=0)
    date = datetime.date(2009 + month // 12, month % 12 + 1, 1)
    assert factors({date: change}, quarters, policy_months=term) == pytest.approx(expected)


def test_a_change_in_the_middle_of_a_month_counts_from_its_day():
    found = factors({"2010-04-16": 0.2}, ["2010-04"], premium="written")
    assert found == pytest.approx([1.2 / 1.1])


def test_the_claims_are_kept_and_the_step_is_recorded_and_saved(tmp_path):
    original = br.sample("commercial-auto")
    restated = br.on_level(original, {"1995-07-01": 0.1})
    assert restated.to_frame().equals(original.to_frame())
    br.CapeCod().fit(restated).save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    assert "+10.0% on 1995-07-01. The on-level factor is 1.100 for 1988" in loaded.notes[0]
    with pytest.raises(br.SettingError, match="already restated for rate changes"):
        br.on_level(loaded.triangle, {"1995-07-01": 0.1})


@pytest.mark.parametrize(
    ("triangle", "changes", "message"),
    [
        (level_premium(), {"2010-07-01": 5}, "2010-07-01 is 5, .* 5% as 0.05"),
        (level_premium(), {"2010-07-01": np.nan}, "2010-07-01 is nan"),
        (level_premium(), {"07/01/2010": 0.1}, "'07/01/2010' where there must be a date"),
        (level_premium(), {2010: 0.1}, "2010 where there must be a date"),
        (level_premium(), [("2010-07-01", 0.1)] * 2, "two changes on 2010-07-01"),
        (level_premium(), [0.1, 0.2], "one or more changes by date"),
        (level_premium(), "rates.csv", "one or more changes by date"),
        (level_premium([1, 2]), CHANGES, "origins 1 to 2 have no dates"),
        (br.sample("berquist-sherman-auto"), CHANGES, "needs premium"),
        (br.sample("four-lines"), CHANGES, "one Triangle, not a Portfolio"),
    ],
)
def test_what_cannot_be_on_levelled_is_refused_by_name(triangle, changes, message):
    with pytest.raises(br.BayesresError, match=message):
        br.on_level(triangle, changes)
