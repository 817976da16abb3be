import h5py
import pandas as pd
import pytest
import xarray as xr

import bayesres as br


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "réserves.nc"
    br.Mack().fit(br.sample("raa"), draws=100, seed=1).save(path)
    return path


def test_a_comparison_opens_whole(own_method, tmp_path):
    methods = [br.Mack(pattern=br.Pattern(tail=1.02)), br.CapeCod(), own_method(), br.FisherLange()]
    before = br.compare(br.sample("commercial-auto"), methods, draws=50, seed=7)
    before.save(tmp_path / "q4.nc")
    after = br.load(tmp_path / "q4.nc")
    pd.testing.assert_frame_equal(after.summary(), before.summary())
    assert after.draws.identical(before.draws)
    assert (after.triangle, after.notes, after.failures) == (
        before.triangle,
        before.notes,
        before.failures,
    )
    for name, result in before.items():
        assert after[name].details.identical(result.details)
        assert (after[name].settings, after[name].seed) == (result.settings, result.seed)


def test_an_interrupted_save_leaves_the_earlier_file_whole(saved, monkeypatch):
    def interrupted(tree, path, **options):
        path.write_bytes(b"half")
        raise KeyboardInterrupt

    earlier = saved.read_bytes()
    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        br.ChainLadder().fit(br.sample("raa")).save(saved)
    assert saved.read_bytes() == earlier
    assert list(saved.parent.iterdir()) == [saved]


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["bayesres_format"] = 2
    with pytest.raises(br.DataError, match=r"format 2.*Upgrade"):
        br.load(saved)


@pytest.mark.parametrize(
    ("array", "position", "value"),
    [
        ("amounts/expected", (9, 9), 1),
        ("amounts/expected", (0, 0), float("nan")),
        ("details/variance_power", (), 2),
        ("details/origin", 0, 1980),
    ],
)
def test_a_changed_number_or_label_is_noticed(saved, array, position, value):
    with h5py.File(saved, "r+") as file:
        file[f"results/0/{array}"][position] = value
    with pytest.raises(br.DataError, match="checksum"):
        br.load(saved)


@pytest.mark.parametrize("kept", [0, 100, 20_000])
def test_a_file_cut_short_is_called_damaged(saved, kept):
    saved.write_bytes(saved.read_bytes()[:kept])
    with pytest.raises(br.DataError, match="damaged"):
        br.load(saved)


def test_other_netcdf_and_missing_files_are_refused(tmp_path):
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(br.DataError, match="not saved by bayesres"):
        br.load(tmp_path / "other.nc")
    with pytest.raises(br.DataError, match="There is no file"):
        br.load(tmp_path / "absent.nc")
    with pytest.raises(br.SettingError, match="there is no folder"):
        br.ChainLadder().fit(br.sample("raa")).save(tmp_path / "absent" / "a.nc")
