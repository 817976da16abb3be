import pytest

import bayesres as br
from bayesres.valuation.planning.plan_file import read_plan


def test_a_segments_overrides_are_merged_into_the_books_methods(valuation_file):
    plan = read_plan(
        valuation_file("""
            headline = "selected"
            [methods.mack]
            [methods.selected]
            method = "bornhuetter-ferguson"
            loss_ratio = 0.7
            pattern = { last = 5, tail = 1.01 }
            [segments.wkcomp]
            measure = "incurred"
            methods.selected.pattern.tail = 1.1
            methods.mack = false
            [segments.ppauto]
            headline = "odp"
            methods.odp = {}
            methods.selected.method = "cape-cod"
        """)
    )

    def selected(tail):
        return br.BornhuetterFerguson(loss_ratio=0.7, pattern=br.Pattern(last=5, tail=tail))

    chosen = {name: (s.methods, s.measure, s.headline) for name, s in plan.segments.items()}
    assert chosen["comauto"] == ({"mack": br.Mack(), "selected": selected(1.01)}, None, "selected")
    assert chosen["wkcomp"] == ({"selected": selected(1.1)}, "incurred", "selected")
    assert chosen["ppauto"] == (
        {"mack": br.Mack(), "selected": br.CapeCod(), "odp": br.ODP()},
        None,
        "odp",
    )


def test_margins_are_named_presets_or_bases_with_settings(valuation_file):
    plan = read_plan(
        valuation_file("""
            methods.mack = {}
            total.correlation = 0
            margins.ifrs = { basis = "value-at-risk", level = 0.8 }
            margins.solvency-uk.opening_capital = 1000
        """)
    )
    assert plan.margins == {
        "ifrs": br.ValueAtRisk(0.8),
        "solvency-uk": br.CostOfCapital.solvency_uk(opening_capital=1000),
    }


def test_paths_are_relative_to_the_file(valuation_file, tmp_path, monkeypatch):
    (tmp_path / "data" / "curve.csv").write_text("term,rate\n1,0.02\n5,0.03\n")
    (tmp_path / "data" / "one.csv").write_text("origin,1,2\n2020,5,8\n2021,6,\n")
    (tmp_path / "data" / "premium.csv").write_text("origin,premium\n2020,10\n2021,12\n")
    path = valuation_file(
        'discount = "data/curve.csv"\n[methods.cape-cod]',
        data='file = "data/one.csv"\nexposure = "data/premium.csv"\ncumulative = true',
    )
    monkeypatch.chdir(tmp_path / "data")
    plan = read_plan(path)
    assert plan.discount == br.YieldCurve(terms=(1, 5), rates=(0.02, 0.03))
    assert [list(each.triangle.exposure) for each in plan.segments.values()] == [[10, 12]]
    assert {file.name for file in plan.files} == {path.name, "one.csv", "premium.csv", "curve.csv"}


def test_a_file_in_the_working_folder_does_not_stand_in_for_a_missing_one(
    valuation_file, tmp_path, monkeypatch
):
    (tmp_path / "one.csv").write_text("origin,1,2\n2020,5,8\n2021,6,\n")
    (tmp_path / "data" / "premium.csv").write_text("origin,premium\n2020,10\n2021,12\n")
    path = valuation_file("", data='file = "one.csv"\nexposure = "premium.csv"\ncumulative = true')
    monkeypatch.chdir(tmp_path / "data")
    with pytest.raises(br.DataError, match=r"Cannot read .*premium\.csv"):
        read_plan(path)


def test_a_file_saved_by_notepad_is_read(valuation_file):
    path = valuation_file('title = "Société"\n[methods.mack]')
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert read_plan(path).title == "Société"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sed = 1", "The key 'sed' is not known. Did you mean 'seed'"),
        ("seed = -1", "seed is -1"),
        ('draws = "many"', 'draws is "many", .* a whole number'),
        ("draws = 1 2", r"not valid TOML.*line 1, column 11"),
        ("discount = 3", "discount: "),
        ('discount = "absent.csv"', "discount: .*absent.csv"),
        ("discount.term = [1]", "discount: .*Did you mean 'terms'"),
        ('headline = "mak"', "Did you mean 'mack'"),
        ("methods.bootstrp = {}", "methods.bootstrp: .*Did you mean 'bootstrap'"),
        ("methods.odp = 1", r"methods.odp is 1, but must be a table"),
        ("methods.odp.pattern.avrage = 1", "methods.odp.pattern: .*Did you mean 'average'"),
        ('methods.own.method = "os.system"', "The method 'os.system' is not known"),
        ("methods.own.method = [1]", "is not known"),
        ("segments.wkcmp.measure = 'paid'", "segments: .*Did you mean 'wkcomp'"),
        ("segments.wkcomp.seed = 1", "segments.wkcomp: The key 'seed'"),
        ("segments.wkcomp.methods.mack.pattern.last = 0", "segments.wkcomp.methods.mack.pattern: "),
        ("segments.wkcomp.methods.mak = false", "Did you mean 'mack'"),
        ("segments.wkcomp.methods.mack = false", "Every method is switched off for wkcomp"),
        ("margins.ifrs.level = 0.75", "margins.ifrs: The basis 'ifrs' is not known"),
        ("margins.value-at-risk.level = 75", "margins.value-at-risk: .*level is 75"),
        ("total.copula = 't'", "total: correlation is needed"),
        ("total = { correlation = 0, copula = 'x' }", "total.copula is \"x\", .*'gaussian' or 't'"),
        ("total.correlation.wkcomp = [1]", "no row for ppauto, comauto and othliab"),
        ("total.correlation.wkcomp = [1, 0]", "wkcomp are 2 numbers"),
    ],
)
def test_a_mistake_is_refused_with_its_file_and_place(valuation_file, text, message):
    with pytest.raises(br.BayesresError, match=f"valuation.toml: .*{message}"):
        read_plan(valuation_file(f"{text}\nmethods.mack = {{}}"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "Give either file"),
        ('file = "absent.csv"', "absent.csv"),
        ('sample = "ra"', "Did you mean 'raa'"),
        ('sample = "raa"\ngrain = "year"', "grain would have no effect"),
        ('sample = "raa"\ncumulativ = true', "Did you mean 'cumulative'"),
    ],
)
def test_a_mistake_in_naming_the_data_is_refused(valuation_file, data, message):
    with pytest.raises(br.BayesresError, match=f"valuation.toml: data: .*{message}"):
        read_plan(valuation_file("[methods.mack]", data=data))


@pytest.mark.parametrize("content", [b"\xff\xfe\x00", b"a = " + b"[" * 5000, b"a = " + b"9" * 9000])
def test_a_file_that_is_not_toml_is_refused(tmp_path, content):
    (tmp_path / "odd.toml").write_bytes(content)
    with pytest.raises(br.SettingError, match="TOML"):
        read_plan(tmp_path / "odd.toml")
