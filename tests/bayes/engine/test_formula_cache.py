"""Formulas kept on disk spare the import of PyMC, and must never be stale or damaged."""

import json
import subprocess
import sys

import numpy as np
import pytest

import bayesres as br
from bayesres.bayes.engine import formula_cache
from bayesres.bayes.inference import graph
from bayesres.bayes.inference.compatibility import import_pymc
from bayesres.bayes.models import chain_ladder

AUTO = br.sample("commercial-auto")
METHOD = br.BayesChainLadder()


@pytest.fixture
def new_process(tmp_path, monkeypatch):
    """A function that gives a density as a new process would, and whether PyMC was needed."""
    built, translate = [], formula_cache.translate
    monkeypatch.setattr(formula_cache, "private_folder", lambda: tmp_path)
    monkeypatch.setattr(formula_cache, "translate", lambda x: built.append(x) or translate(x))

    def density():
        built.clear()
        monkeypatch.setattr(formula_cache, "_ours", {})
        program = graph.Program(METHOD.build, METHOD.inputs(AUTO.claims()))
        return program.recording.density(np.full(18, 0.1))[0], bool(built)

    return density


def test_formulas_are_read_back_unless_the_file_is_damaged(new_process, tmp_path):
    density, _ = new_process()
    assert new_process() == (density, False)
    (file,) = tmp_path.iterdir()
    text = file.read_text("utf-8")
    for damaged in (text.replace('"Add"', '"Sub"', 1), text[:100], ""):
        file.write_text(damaged, "utf-8")
        assert new_process() == (density, True)
    assert new_process() == (density, False)


def test_a_change_in_the_code_in_memory_or_in_a_library_is_noticed(new_process, monkeypatch):
    density, _ = new_process()
    with monkeypatch.context() as changed:
        changed.setattr(chain_ladder, "_VARIANCE_SHAPE", 4.0)
        assert new_process()[0] != density
    assert new_process() == (density, True)
    monkeypatch.setattr(formula_cache.metadata, "version", lambda name: "99")
    assert new_process() == (density, True)


def test_a_closure_is_never_cached_as_one_of_our_models():
    def centred(mean):
        def build(data):
            import_pymc().Normal("level", mean)

        build.__module__ = chain_ladder.__name__
        return graph.Program(build, br.Inputs(data={})).recording.start.item()

    assert [centred(1.0), centred(2.0)] == [1, 2]


@pytest.mark.parametrize(
    "method",
    [br.BayesODP(), METHOD, br.BayesBF(), br.BayesCapeCod(), br.BayesDynamic()],
    ids=lambda method: method.name,
)
def test_prior_draws_without_pymc_are_those_of_pymc(method, monkeypatch):
    setting = method.build, method.inputs(AUTO.claims()), 5
    ours = graph.quick_prior(*setting, np.random.default_rng(1))
    monkeypatch.setattr(graph, "quick_prior", lambda *_: None)
    theirs = graph.draw_prior(*setting, np.random.default_rng(1))
    assert list(ours) == list(theirs)
    for name in theirs:
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-9, atol=1e-12)


def test_a_later_process_fits_without_pymc_or_arviz_and_arviz_still_reads_the_result():
    script = """
import json, sys
import bayesres as br
model, triangle = br.BayesODP(), br.sample("commercial-auto")
result = model.fit(triangle, seed=1)
model.prior_predictive(triangle), model.posterior_predictive(result)
loaded = [name for name in ("pymc", "pytensor", "arviz") if name in sys.modules]
posterior = result.posterior
import arviz
table = arviz.summary(posterior, var_names=["total_reserve"], round_to="none")
print(json.dumps([loaded, table["mean"].item()]))
"""
    br.BayesODP().prior_predictive(AUTO)
    expected = br.BayesODP().fit(AUTO, seed=1).expected.sum()
    done = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, check=True)
    assert json.loads(done.stdout) == [[], pytest.approx(expected)]
