"""The figures are those of the authors' R package, DCL, for the example in their paper."""

from dataclasses import replace

import numpy as np
import pytest

import bayesres as br


def test_the_example_matches_the_authors():
    result = br.DoubleChainLadder().fit(br.sample("double-chain-ladder"), draws=20)
    found = result.details
    costs = [found["mean_cost"], found["adjusted_mean_cost"]]
    assert costs == pytest.approx([208.3748, 208.4910], abs=5e-5)
    assert found["delay"].values[:3] == pytest.approx([0.364890, 0.292411, 0.111930], abs=5e-7)
    parts = [found["reported_reserve"].sum(), found["unreported_reserve"].sum()]
    assert [*parts, result.expected.sum()] == pytest.approx(
        [3_031_355, 296_558, 3_327_913], abs=0.5
    )


@pytest.mark.parametrize("sample", ["double-chain-ladder", "berquist-sherman-auto"])
@pytest.mark.parametrize("pattern", [br.Pattern(), br.Pattern(average="simple", last=4)])
def test_fitted_counts_without_the_tail_give_the_chain_ladder(sample, pattern):
    method = br.DoubleChainLadder(counts="fitted", tail=False, pattern=pattern)
    result = method.fit(br.sample(sample), draws=20)
    assert result.expected == pytest.approx(
        br.ChainLadder(pattern=pattern).fit(result.triangle).expected
    )
    if (sample, pattern) == ("double-chain-ladder", br.Pattern()):
        assert result.expected.sum() == pytest.approx(3_315_779, abs=0.5)


def claim_by_claim(rng, size=12):
    """The paper's model: Poisson counts, multinomial delays and gamma costs with a CV of 3."""
    reported = rng.poisson(2000 * 0.25 ** np.arange(size), (size, size))
    settled = np.zeros((size, size + 4))
    for delay, counts in enumerate(rng.multinomial(reported, [0.3, 0.3, 0.2, 0.1, 0.1]).T):
        settled[:, delay : delay + size] += counts.T
    paid = rng.gamma(settled / 9, 900 * 1.05 ** np.arange(size)[:, None])
    past = np.add.outer(np.arange(size), np.arange(size + 4)) < size
    measures = {"paid": paid[:, :size], "reported_count": reported}
    known = {name: np.where(past[:, :size], each, np.nan) for name, each in measures.items()}
    return br.Triangle.from_array(known, cumulative=False).claims(), paid[~past].sum()


def test_the_bootstrap_has_the_error_that_the_papers_model_shows():
    rng, errors, variances = np.random.default_rng(1), [], []
    for _ in range(300):
        claims, outcome = claim_by_claim(rng)
        projection = br.DoubleChainLadder().project(claims, 20, rng)
        errors.append(projection.future.sum() - outcome)
        variances.append(projection.draws.sum(axis=(1, 2)).var(ddof=1))
    # The Monte Carlo error of this ratio is about 4%.
    assert np.sqrt(np.mean(variances) / np.mean(np.square(errors))) == pytest.approx(1, abs=0.2)


def test_claims_without_counts_are_rejected_by_origin():
    triangle = br.sample("double-chain-ladder")
    counts = triangle.measures["reported_count"].copy()
    counts[-1, 0] = 0
    triangle = replace(triangle, measures=triangle.measures | {"reported_count": counts})
    with pytest.raises(br.DataError, match="no claim counts for origin 10"):
        br.DoubleChainLadder().fit(triangle)


def test_payments_that_run_ahead_of_the_reports_get_a_warning():
    paid, counts = [[80, 95, 99, 100]] * 4, [[40, 80, 95, 100]] * 4
    past = np.add.outer(range(4), range(4)) < 4
    measures = {
        "paid": np.where(past, paid, np.nan),
        "reported_count": np.where(past, counts, np.nan),
    }
    notes = br.DoubleChainLadder().fit(br.Triangle.from_array(measures, cumulative=True)).notes
    assert any(note.severity == "warning" and "may not follow the model" in note for note in notes)
