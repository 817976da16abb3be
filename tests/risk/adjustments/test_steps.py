import pytest

import bayesres as br

STEPS = {
    "recentred": lambda result: br.recentre(result, 1100),
    "with large claims": lambda result: br.add_large_claims(result, mean=50, cv=1, seed=1),
    "net": lambda result: br.net_of(result, br.AggregateCover(attachment=1150)),
    "discounted": lambda result: br.discount(result, 0.03),
}


@pytest.fixture(scope="module")
def result(make):
    return make.independent(make.triangle(5), draws=200)


@pytest.mark.parametrize("step", STEPS)
def test_no_step_can_be_taken_twice(result, step):
    with pytest.raises(br.SettingError, match=f"already {step}"):
        STEPS[step](STEPS[step](result))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("discounted", "recentred"),
        ("discounted", "with large claims"),
        ("discounted", "net"),
        ("net", "with large claims"),
    ],
)
def test_a_senseless_order_is_refused(result, first, second):
    with pytest.raises(br.SettingError, match=f"must come before the result is {first}"):
        STEPS[second](STEPS[first](result))


def test_every_step_is_recorded_and_saved(result, tmp_path):
    for step in STEPS.values():
        result = step(result)
    result.save(tmp_path / "final.nc")
    loaded = br.load(tmp_path / "final.nc")
    assert [each["step"] for each in loaded.adjustments] == list(STEPS)
    assert (loaded.adjustments, loaded.notes) == (result.adjustments, result.notes)
    assert br.claims_development(loaded).equals(br.claims_development(result))
