import pickle

import pandas as pd
import pytest

import bayesres as br
from bayesres.valuation.kept_fits import KeptFits
from bayesres.valuation.planning.plan_file import plan_of_text, read_plan

BOOK = """
seed = 1
draws = 200
headline = "mack"
discount = 0.03
methods.chain-ladder = {}
methods.mack = {}
total.correlation = 0.5
margins.value-at-risk.level = 0.75
"""
TAIL = "segments.othliab.methods.mack.pattern.tail = 1.1\n"


def finished(kept, plan):
    """Run the missing jobs as a worker would, and return their places."""
    jobs = kept.missing(plan, 1)
    for job in jobs:
        kept.add(job, pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(job)).run())))
    return [place for job in jobs for place in job.places]


def test_an_edit_refits_only_what_it_changes_and_gives_the_files_own_book(valuation_file):
    kept = KeptFits()
    assert len(finished(kept, read_plan(valuation_file(BOOK)))) == 8
    selection = "segments.ppauto.selections = [{ origins = [1997], ultimate = 30000 }]\n"
    assert finished(kept, read_plan(valuation_file(BOOK + selection))) == []
    path = valuation_file(BOOK + selection + TAIL)
    plan = read_plan(path)
    assert finished(kept, plan) == [("othliab", "mack")]
    exhibit = br.run_valuation(path).exhibit()
    pd.testing.assert_frame_equal(kept.book(plan, 1).exhibit(), exhibit, check_exact=True)
    alone = kept.book(plan, 1, only="ppauto").exhibit().loc["ppauto"]
    pd.testing.assert_frame_equal(alone, exhibit.loc["ppauto", alone.columns])
    assert finished(kept, read_plan(valuation_file(BOOK))) == []


def test_the_last_fit_stands_in_for_a_missing_one_but_never_on_other_data(valuation_file):
    kept, plan = KeptFits(), read_plan(valuation_file(BOOK))
    finished(kept, plan)
    before = kept.book(plan, 1).totals()
    pd.testing.assert_frame_equal(
        kept.book(read_plan(valuation_file(BOOK + TAIL)), 1).totals(), before
    )
    earlier = valuation_file(BOOK, data='sample = "four-lines"\nvaluation = 1996')
    with pytest.raises(br.DataError, match="still being fitted"):
        kept.book(read_plan(earlier), 1)


def test_classical_methods_come_first_and_lead_until_the_sampler_has_run(valuation_file):
    text = """
        headline = "bayes-ultimate"
        methods = { bayes-dynamic = {}, bayes-ultimate = {}, mack = {} }
    """
    kept, plan = KeptFits(), read_plan(valuation_file(text, data='sample = "raa"'))
    quick, slow = kept.missing(plan, 1)
    assert (quick.methods, quick.is_slow) == (("mack",), False)
    assert (slow.methods, slow.is_slow) == (("bayes-ultimate", "bayes-dynamic"), True)
    kept.add(quick, quick.run())
    # Mack (1994), on the RAA triangle
    assert kept.book(plan, 1).totals().loc["raa", "reserve"] == pytest.approx(52_135, abs=1)


def test_a_prior_valuation_file_is_fitted_once_and_shown_beside_each_segment(valuation_file):
    prior = valuation_file(BOOK, data='sample = "four-lines"\nvaluation = 1996')
    prior.rename(prior.with_name("prior.toml"))
    path, kept = valuation_file(f'prior = "prior.toml"\n{BOOK}'), KeptFits()
    plan = read_plan(path)
    assert len(finished(kept, plan)) == 16
    exhibit = br.run_valuation(path).exhibit()
    pd.testing.assert_frame_equal(kept.book(plan, 1).exhibit(), exhibit, check_exact=True)
    alone = kept.book(plan, 1, only="comauto").exhibit()
    assert alone["prior_unpaid"].iloc[-1] == exhibit.loc[("comauto", "Total"), "prior_unpaid"]


def test_unsaved_text_gives_the_plan_of_its_file_and_reads_data_only_when_it_changes(
    valuation_file, tmp_path
):
    path, read = valuation_file(BOOK), {}
    text = path.read_text("utf-8")
    first = plan_of_text(text, path, read=read)
    assert first.settings == read_plan(path).settings
    assert plan_of_text(TAIL + text, path, read=read).source is first.source
    data = tmp_path / "data" / "book.csv"
    data.write_bytes(data.read_bytes().replace(b"wkcomp,1988,1,3057", b"wkcomp,1988,1,305"))
    triangle = plan_of_text(text, path, read=read).source.triangles["wkcomp"]
    assert triangle.measures["paid"][0, 0] == 305
