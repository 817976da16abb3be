"""What a worker process compiles, counted inside it."""

import os
from collections import Counter
from dataclasses import dataclass

import bayesres as br
from bayesres.bayes.engine import code_cache as compiling
from bayesres.bayes.engine import formula_cache
from bayesres.valuation import fits, run
from bayesres.valuation.planning.plan import Plan, Segment
from bayesres.valuation.source import Source


def test_no_worker_compiles_the_same_thing_twice(tmp_path, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Own(br.BayesChainLadder):
        """As from a notebook: it reaches the worker as a new class with each task."""

        @staticmethod
        def build(data):
            br.BayesChainLadder.build(data)

    def counted_fit(task):
        simplify, simplified = formula_cache.simplified, []
        formula_cache.simplified = lambda graphs: simplified.append(1) or simplify(graphs)
        kernels = compiling.compiled_replay.cache_info().misses
        try:
            result = fits.fit(task)
        finally:
            formula_cache.simplified = simplify
        work = [f"fit {task.method.name}", *[f"graph {task.method.name}"] * len(simplified)]
        work += ["kernel"] * (compiling.compiled_replay.cache_info().misses - kernels)
        with (tmp_path / str(os.getpid())).open("a", encoding="utf-8") as log:
            print(*work, sep="\n", file=log)
        return result

    monkeypatch.setattr(fits, "fit", counted_fit)  # the workers import the real one
    lines = br.sample("four-lines").items()
    triangles = {name: line.as_of(1997 - k) for k, (name, line) in enumerate(lines)}  # four shapes
    segments = {
        name: Segment(triangle=triangle, methods={"ours": br.BayesODP(cv=cv), "own": Own()})
        for (name, triangle), cv in zip(triangles.items(), [0.5, 0.6, 0.7, 0.8], strict=True)
    }
    source = Source(triangles=triangles, is_book=True)
    plan = Plan(source=source, segments=segments, draws=400, seed=1)
    _, is_whole = run.carry_out(plan, workers=2, resume=None)

    logs = {
        int(log.name): Counter(log.read_text("utf-8").splitlines()) for log in tmp_path.iterdir()
    }
    assert is_whole
    assert os.getpid() not in logs
    assert len(logs) <= 2
    for name in ("bayes-odp", "own"):
        assert sum(work[f"fit {name}"] for work in logs.values()) == 4
    for work in logs.values():
        assert work["graph own"] == min(work["fit own"], 1)
        assert work["graph bayes-odp"] <= 1  # none, if an earlier process left its formulas
    assert [work["kernel"] for work in logs.values()] == [1] * len(logs)
