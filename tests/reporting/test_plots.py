import inspect

import matplotlib
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesres as br
from bayesres.reporting.formatting.colours import method_colours
from bayesres.reporting.plots.style import density, new_figure
from bayesres.valuation.book import Book


def new_axes():
    return new_figure(7.5, 4).subplots()


def replicated(observed):
    """Each cell's replications are -50 to 50, so their 90% interval is -45 to 45."""
    grid = {"origin": [2001, 2002], "development": [1, 2]}
    cells = np.broadcast_to(np.arange(-50.0, 51)[None, :, None, None], (1, 101, 2, 2))
    variables = {
        "replicated": (("chain", "draw", *grid), cells),
        "observed": (tuple(grid), observed),
    }
    return xr.Dataset(variables, grid)


@pytest.fixture(scope="module")
def study():
    methods = [br.ChainLadder(), br.Mack()]
    return br.study(br.generators.Stanard(exhibit=1), methods, runs=8, draws=50, seed=1, workers=1)


@pytest.fixture(scope="module")
def arguments(taylor_ashe, study):
    triangle = taylor_ashe.triangle
    tested = br.backtest(triangle, [br.Mack(), br.ChainLadder()], draws=50, seed=1, workers=1)
    earlier = br.Mack().fit(triangle.as_of(-1), draws=50, seed=1)
    return {
        "experience": br.actual_vs_expected(earlier, triangle),
        "residuals": br.check_assumptions(triangle),
        "segments": Book(segments={"a": taylor_ashe, "b": taylor_ashe}),
        **dict.fromkeys(["pp", "hindsight"], tested),
        **dict.fromkeys(["study_origins", "study_totals"], study),
        "waterfall": br.explain(br.Mack(pattern=br.Pattern(tail=1.1)).fit(triangle, draws=50)),
        "replications": replicated(np.zeros((2, 2))),
        "tsoukatos": br.studies.tsoukatos(triangle),
    }


@pytest.mark.parametrize("name", sorted(set(br.plots.__all__) - {"chains", "prior_posterior"}))
@pytest.mark.filterwarnings("error")
def test_each_plot_draws_on_the_axes_given_and_returns_them(name, arguments, taylor_ashe):
    ax = new_axes()
    assert getattr(br.plots, name)(arguments.get(name, taylor_ashe), ax=ax) is ax
    assert ax.has_data()
    assert ax.get_xlabel()
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize("name", br.plots.__all__)
def test_each_plot_documents_its_options_which_are_keyword_only(name):
    plot = getattr(br.plots, name)
    _, *options = inspect.signature(plot).parameters.values()
    assert all(each.kind is each.KEYWORD_ONLY for each in options)
    assert all(f"{each.name}: " in plot.__doc__ for each in options)


@pytest.mark.parametrize("name", ["chains", "prior_posterior"])
def test_a_plot_of_a_posterior_refuses_a_method_without_one(name, taylor_ashe):
    with pytest.raises(br.SettingError, match="has no posterior"):
        getattr(br.plots, name)(taylor_ashe, ax=new_axes())


@pytest.mark.parametrize("name", br.plots.__all__)
def test_each_plot_refuses_what_is_not_a_result(name, taylor_ashe):
    with pytest.raises(br.SettingError, match="the result of"):
        getattr(br.plots, name)(taylor_ashe.triangle, ax=new_axes())


def test_without_axes_a_plot_makes_its_own(taylor_ashe):
    import matplotlib.pyplot as plt

    ax = br.plots.totals(taylor_ashe)
    assert plt.gcf() is ax.figure
    plt.close(ax.figure)


def test_a_report_neither_changes_matplotlibs_settings_nor_heeds_them(tmp_path):
    import matplotlib.pyplot as plt

    result = br.ChainLadder().fit(br.Triangle.from_array([[1, 2], [1]], cumulative=True))
    br.write_report(result, tmp_path / "plain.html")
    with matplotlib.rc_context({"figure.facecolor": "black", "font.size": 30}):
        before = dict(matplotlib.rcParams.copy()), plt.get_fignums()
        br.write_report(result, tmp_path / "styled.html")
        br.plots.totals(result, ax=new_axes())
        assert (dict(matplotlib.rcParams.copy()), plt.get_fignums()) == before
    assert (tmp_path / "plain.html").read_bytes() == (tmp_path / "styled.html").read_bytes()


def test_the_fan_runs_from_the_latest_amount_to_the_published_ultimate(taylor_ashe):
    ax = br.plots.development(taylor_ashe["mack"], ax=new_axes())
    projected = ax.lines[0].get_ydata()
    assert projected[0] == 344_014
    assert projected[-1] == pytest.approx(344_014 + 4_625_811, abs=1)  # Mack (1993)
    ultimates = 344_014 + taylor_ashe["mack"].simulated[:, -1].sum(axis=-1)
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(np.percentile(ultimates, 95))


def test_the_bars_are_the_published_reserve_and_one_year_error(taylor_ashe):
    flows = br.plots.cash_flows(taylor_ashe, ax=new_axes()).patches
    assert sum(bar.get_height() for bar in flows) == pytest.approx(18_680_856, abs=1)
    errors = br.plots.one_year(taylor_ashe, ax=new_axes()).patches
    assert errors[0].get_height() == pytest.approx(1_778_968, abs=1)


def test_each_origins_dot_is_at_its_reserve(taylor_ashe):
    ax = br.plots.origins(taylor_ashe["mack"], last=2, ax=new_axes())
    dots = ax.collections[-1].get_offsets()[:, 1]
    assert dots.tolist() == pytest.approx([4_278_972, 4_625_811], abs=1)  # Mack (1993)


def test_a_waterfall_climbs_from_the_published_reserve_by_the_tail(arguments):
    first, method, tail, last = br.plots.waterfall(arguments["waterfall"], ax=new_axes()).patches
    reserve, ultimate = 18_680_856, 53_038_946  # Mack (1993)
    assert [first.get_width(), method.get_width()] == pytest.approx([reserve, 0], abs=1)
    assert [tail.get_x(), tail.get_width()] == pytest.approx([reserve, ultimate / 10], abs=1)
    assert [last.get_x(), last.get_width()] == pytest.approx([0, reserve + ultimate / 10], abs=1)


def test_the_map_of_replications_marks_the_cells_outside_their_interval():
    ax = br.plots.replications(replicated([[-46, 44], [46, np.nan]]), by="cell", ax=new_axes())
    assert ax.collections[0].get_array().tolist() == [[-1, 0], [1, None]]


def test_uniform_percentiles_lie_on_the_diagonal_of_a_pp_plot():
    uniform = np.arange(0.25, 100, 0.5)
    ax = br.plots.pp({"even": [*uniform[::-1], np.nan], "none": [np.nan]}, ax=new_axes())
    np.testing.assert_allclose(*ax.lines[-1].get_data())
    assert [each.get_text() for each in ax.get_legend().get_texts()] == ["even"]
    band = ax.collections[0].get_paths()[0].vertices
    assert np.abs(band[:, 1] - band[:, 0]).max() == pytest.approx(9.6, abs=0.05)  # for 200 cases


def test_cover_is_drawn_for_the_methods_with_draws_beside_the_line_of_90(study):
    ax = br.plots.study_origins(study, statistic="cover", ax=new_axes())
    assert [each.get_text() for each in ax.get_legend().get_texts()] == ["mack"]
    assert list(ax.lines[-1].get_ydata()) == [90, 90]
    with pytest.raises(br.SettingError, match="no method in this study has draws"):
        br.plots.study_origins(study.isel(method=[0]), statistic="cover", ax=new_axes())


def test_a_bar_is_the_error_in_appendix_d1_of_tsoukatos_1978():
    tests = br.studies.tsoukatos(br.sample("provincial-motor"), [br.ChainLadder()])
    (bar,) = br.plots.tsoukatos(tests, test="forecast, 1 year", ax=new_axes()).patches
    assert bar.get_width() == pytest.approx(81_959, rel=0.005)


def test_axes_name_the_triangles_own_period(quarterly):
    checks, result = br.check_assumptions(quarterly), br.ChainLadder().fit(quarterly)
    labels = [
        br.plots.residuals(checks, against="development", ax=new_axes()).get_xlabel(),
        br.plots.development(result, ax=new_axes()).get_xlabel(),
    ]
    assert labels == ["Development quarter"] * 2


def test_a_study_of_several_scenarios_is_refused_with_the_cure(study):
    with pytest.raises(br.SettingError, match="isel"):
        br.plots.study_origins(study.expand_dims(scenario=["a", "b"]), ax=new_axes())


def test_the_density_is_the_true_one_despite_a_wild_draw():
    draws = np.append(np.random.default_rng(1).normal(size=100_000), 1e12)
    amounts, heights = density(draws)
    np.testing.assert_allclose(heights, stats.norm.pdf(amounts), atol=0.01)


def test_ten_methods_get_ten_colours_and_ours_keep_theirs():
    colours = method_colours([*"abcdefghi", "mack"])
    assert len(set(colours.values())) == 10
    assert colours["mack"] == method_colours(["mack"])["mack"]
