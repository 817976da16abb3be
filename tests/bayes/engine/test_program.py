"""The tape must compute exactly what PyMC does, since every posterior rests on it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import bayesres as br
from bayesres.bayes.engine.graphs import make_model, reported
from bayesres.bayes.engine.operations import LOG_GAMMA, operate
from bayesres.bayes.engine.program import Program
from bayesres.bayes.inference.compatibility import import_pymc

pm = import_pymc()
pt = pytest.importorskip("pytensor.tensor")

MODELS = [
    br.BayesODP(),
    br.BayesChainLadder(),
    br.BayesBF(),
    br.BayesCapeCod(),
    br.BayesCSR(),
    br.BayesDynamic(),
]
SMALL = br.Inputs(data={"y": [0.5, 1.5, 2.5], "at": [2, 0, 0]}, coords={"k": range(3)})


def assert_same_as_pymc(build, inputs, *, recorded=True):
    """PyMC's own graphs are interpreted, with none of our simplification, at random points."""
    from pytensor.compile import Mode

    program, model = Program(build, inputs), make_model(build, inputs)
    assert (not program.unrecorded) == recorded
    variables = model.replace_rvs_by_values(reported(model))
    theirs = model.compile_fn(
        [model.logp(), model.dlogp(), *variables],
        inputs=model.value_vars,
        mode=Mode(linker="py", optimizer=None),
        point_fn=False,
        on_unused_input="ignore",
    )
    for point in np.random.default_rng(1).normal(program.start, 0.3, (3, len(program.start))):
        with np.errstate(all="ignore"):
            density, gradient, *values = theirs(*program.parts(point))
        assert program.density(point)[0] == pytest.approx(density, rel=1e-8)
        assert program.density(point)[1] == pytest.approx(gradient, rel=1e-7, abs=1e-7)
        for ours, value in zip(program.variables(point).values(), values, strict=True):
            np.testing.assert_allclose(ours, value, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("method", MODELS, ids=lambda method: method.name)
def test_each_models_density_gradient_and_variables_are_pymcs(method):
    triangle = br.sample("commercial-auto")
    Program(method.build, method.inputs(triangle.claims()))  # its shape must leave no trace
    assert_same_as_pymc(method.build, method.inputs(triangle.as_of(-3).claims()))


def test_the_usual_distributions_are_recorded_as_pymc_has_them():
    def build(data):
        scale, nu = pm.HalfNormal("scale", 2), pm.Gamma("nu", 2, 0.1)
        centre = pm.Laplace("centre", pm.Cauchy("top", 0, 1), pm.Exponential("rate", 1), dims="k")
        pm.StudentT("t", nu=nu, mu=centre, sigma=scale, observed=[0.5, 1.5, 2.5])
        pm.LogNormal("logs", centre[data["at"]], scale, observed=[0.5, 1.5, 2.5])
        pm.Weibull("delay", pm.Uniform("shape", 0.5, 3), scale, observed=[0.5, 1.5, 2.5])
        pm.NegativeBinomial("count", mu=pt.exp(centre), alpha=nu, observed=[2, 0, 0])
        pm.Poisson("events", scale, observed=[2, 0, 0])

    assert_same_as_pymc(build, SMALL)


def test_array_operations_are_recorded_as_pytensor_has_them():
    def build(data):
        x = pm.Normal("x", dims="k")
        grid = pt.set_subtensor((x[:, None] * data["y"])[1:, 0], x[:2] ** 3)
        terms = [
            pt.dot(grid, x),
            pt.dot(x, grid),
            pt.dot(grid, grid.T).ravel(),
            grid.cumsum(axis=1)[::-1, -1],
            grid.cumprod(axis=0).prod(axis=1),
            grid.reshape((9,))[data["at"]] + grid.mean(axis=0),
            pt.stack([x.sum(), x[:0].sum(), x[:0].prod()]),
            pt.clip(x, -0.1, 0.1) + abs(x) * pt.sign(x) + pt.minimum(x, 0) + pt.maximum(x, 0.1),
            pt.tanh(x) + pt.erf(x) + pt.expm1(x) + pt.softplus(x) + pt.sigmoid(x),
            pt.switch((x > 0) & (x < 0.2) | ~(x >= -0.1), x, -2 * x)
            + (x > 0).any()
            + (x > 0).all(),
            pt.exp(x) ** x + pt.full((3,), x[0]),
        ]
        pm.Potential("misfit", -(pm.Deterministic("terms", pt.concatenate(terms)) ** 2).sum())

    assert_same_as_pymc(build, SMALL)


def test_a_formula_that_simplifies_to_zero_is_recorded():
    def build(data):
        scale = pt.sqrt(pm.HalfNormal("sd") ** 2 + data["y"])
        pm.Normal("x", 0 * scale / scale, scale, dims="k")

    assert_same_as_pymc(build, SMALL)


def quotients(data):
    x, scale = pm.Flat("x", dims="k"), pm.Flat("scale")
    terms = pt.switch(x > 0, pt.sqrt(x), 0) * data["y"] - (scale - x) ** 2 / (x * x + 1)
    pm.Potential("terms", terms.sum() + pt.dot(data["square"], x).sum() / scale)


@given(st.integers(1, 40), st.integers(0, 2**32))
def test_arrays_of_any_length_have_the_gradient_worked_out_by_hand(length, seed):
    """Arrays are replayed eight at a time, and what lies beyond their ends must not leak in."""
    rng = np.random.default_rng(seed)
    (x, y), square, scale = rng.normal(size=(2, length)), rng.normal(size=(length, length)), 1.5
    inputs = br.Inputs(data={"y": y, "square": square}, coords={"k": range(length)})
    density, gradient = Program(quotients, inputs).density([*x, scale])
    root, ratio, linear = np.sqrt(abs(x)), (scale - x) / (x * x + 1), square.sum(axis=0) / scale
    assert density == pytest.approx(((x > 0) * root * y - ratio * (scale - x) + linear * x).sum())
    by_x = (x > 0) * y / (2 * root) + 2 * ratio + 2 * x * ratio**2 + linear
    assert gradient == pytest.approx([*by_x, -2 * ratio.sum() - linear @ x / scale])


def test_an_operation_that_the_tape_lacks_is_left_to_pytensor():
    def build(data):
        x = pm.Normal("x", dims="k")
        pm.Potential("wave", pm.Deterministic("sine", pt.sin(x * data["y"])).sum())

    assert_same_as_pymc(build, SMALL, recorded=False)


def test_a_parameter_out_of_range_rejects_the_point():
    def build(data):
        pm.Normal("seen", 0, pm.Normal("sd"), observed=data["y"])

    program = Program(build, SMALL)
    assert np.isnan(program.density([-1.0])[0])
    assert np.isfinite(program.density([1.0])[0])


def test_a_branch_not_taken_cannot_spoil_the_gradient():
    def build(data):
        x = pm.Flat("x")
        pm.Potential("kinked", pt.switch(x > 0, pt.sqrt(x), 3 * x))

    density, gradient = Program(build, SMALL).density([-2.0])
    assert (density, *gradient) == (-6, 3)


@given(st.floats(1e-3, 1e6))
def test_the_slope_of_log_gamma_is_the_digamma_function(x):
    assert operate(LOG_GAMMA, x, 0, 0)[1] == pytest.approx(special.psi(x), abs=1e-10)


def test_a_discrete_variable_is_refused():
    with pytest.raises(br.SettingError, match="continuous"):
        Program(lambda data: pm.Poisson("count", 3), SMALL)


def test_inputs_with_gaps_are_refused_by_name():
    with pytest.raises(br.DataError, match="'paid' is not finite"):
        br.Inputs(data={"paid": [1, np.nan]})
