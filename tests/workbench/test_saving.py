import base64
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bayesres as br
from bayesres.workbench.state import uploads

FILE = Path("valuation.toml")
CLAIMS = b"Year,12,24,36,48\n2021,210,420,520,566\n2022,240,445,570\n2023,225,480\n2024,270\n"


def piece(content, name="claims.csv", size=None, offset=0):
    encoded = base64.b64encode(content).decode()
    return {"name": name, "size": size or len(content), "offset": offset, "content": encoded}


def files():
    return sorted(path.name for path in Path().iterdir())


def test_undo_and_redo_go_through_every_edit_and_a_new_edit_ends_the_redo(triangle):
    user = triangle()
    texts = [user.text, *(user.does("set_tail", value=x).text for x in ("1.05", "1.1"))]
    assert [user.does("undo").text for _ in range(3)] == [texts[1], texts[0], texts[0]]
    assert user.segment.methods["mack"].pattern.tail == 1
    assert user.does("redo").text == texts[1]
    assert not user.does("toggle_origin", row="0").desk.editor.draft.can_redo


def test_saving_adds_only_the_edit_to_the_users_file(triangle):
    before = (user := triangle()).text
    user.does("set_scope", value="method:chain-ladder").does("set_tail", value="1.05").does("save")
    assert FILE.read_text() == before.replace("ladder]\n", "ladder]\npattern.tail = 1.05\n")
    assert files() == ["valuation.toml"]


def test_a_file_that_changed_on_disk_is_not_overwritten_and_neither_version_is_lost(triangle):
    user = triangle().does("set_tail", value="1.05")
    FILE.write_text(theirs := FILE.read_text() + "# A colleague's note\n")
    assert "has changed on disk" in user.tries("save")
    assert user.desk.is_in_conflict
    ours = user.text
    assert user.does("reload").text == theirs
    user.does("undo").does("save_copy")
    assert (FILE.read_text(), Path("valuation-2.toml").read_text()) == (theirs, ours)
    assert files() == ["valuation-2.toml", "valuation.toml"]


def test_a_new_valuation_does_not_overwrite_a_file_that_appeared_meanwhile(opens):
    user = opens("raa")
    Path("raa.toml").write_text("# Another's\n")
    assert "has changed on disk" in user.tries("save")
    assert opens("raa").desk.editor.draft.path.name == "raa-2.toml"


def test_a_save_that_fails_halfway_leaves_the_file_whole(triangle, monkeypatch):
    before = (user := triangle()).text
    user.does("set_tail", value="1.05")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    assert "No space left" in user.tries("save")
    assert FILE.read_text() == before
    assert "would not survive" in user.does("set_tail", value="1.1").desk.editor.draft.unprotected


def test_unsaved_work_survives_a_crash_and_can_be_undone(triangle, opens):
    crashed = triangle().does("set_tail", value="1.05")
    user = opens()
    assert user.text == crashed.text
    assert "recovered" in user.desk.editor.notice
    assert user.does("undo").text == FILE.read_text()
    assert files() == ["valuation.toml"]


def test_recovered_work_does_not_overwrite_what_changed_since_the_crash(triangle, opens):
    triangle().does("set_tail", value="1.05")
    FILE.write_text(FILE.read_text() + "# Since\n")
    assert "has changed on disk" in opens().tries("save")


def test_the_same_command_recovers_work_on_data_that_was_saved_and_edited_again(opens):
    Path("claims.csv").write_bytes(CLAIMS)
    crashed = opens("claims.csv").does("save").does("set_tail", value="1.05")
    assert opens("claims.csv").text == crashed.text


def test_a_file_without_a_seed_is_given_one_but_nothing_is_written_unasked(opens):
    user = opens(text='[data]\nsample = "raa"\n[methods.mack]\n')
    assert user.tables["seed"] == 1
    assert "no seed" in user.desk.editor.notice
    assert files() == ["valuation.toml"]


def test_a_broken_file_says_why_and_is_reloaded_once_mended(opens):
    user = opens(text="[data\n")
    assert "not valid TOML" in str(user.desk.editor.problem)
    assert "Correct the valuation file" in user.tries("use_sample", value="raa")
    FILE.write_text('[data]\nsample = "raa"\n[methods.mack]\n')
    assert list(user.does("reload").segment.methods) == ["mack"]


def test_an_upload_comes_in_pieces_and_never_replaces_another_file(opens):
    Path("claims.csv").write_text("another file")
    user = opens(None).does("upload", **piece(CLAIMS[:30], size=len(CLAIMS)))
    user.does("upload", **piece(CLAIMS[30:], size=len(CLAIMS), offset=30))
    assert user.tables["data"] == {"file": "claims-2.csv"}
    assert user.segment.triangle.shape == (4, 4)
    assert Path("claims.csv").read_text() == "another file"


def test_uploads_that_no_valuation_names_are_deleted_at_the_end(opens):
    user = opens(None).does("upload", **piece(b"wrong", "wrong.csv"))
    user.does("upload", **piece(CLAIMS)).does("save").desk.close()
    assert files() == ["claims.csv", "valuation.toml"]


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../up/claims.csv", "claims.csv"),
        (r"C:\Q4\claims.xlsx", "claims.xlsx"),
        (".hidden", "hidden.txt"),
        ("claims.py", "claims.py.txt"),
        ("Schäden <Q4>.csv", "Schäden _Q4_.csv"),
    ],
)
def test_an_upload_is_kept_in_the_folder_itself_as_plain_data(name, kept):
    assert uploads.safe_name(name) == kept


def test_an_upload_over_the_readers_limit_is_refused_before_it_is_sent(opens):
    assert "the limit is 1,000,000,000" in opens(None).tries("upload", **piece(b"", size=2 * 10**9))
    assert files() == []


def test_no_option_that_names_a_file_can_be_typed(opens):
    user = opens(None).does("upload", **piece(CLAIMS))
    for option in ("file", "exposure"):
        assert "is not known" in user.tries("set_option", option=option, value="other.csv")


def test_a_dropped_valuation_file_is_opened_only_if_it_is_the_one_in_the_folder(triangle, opens):
    edited = (user := triangle().does("set_tail", value="1.05")).text
    Path("q4.toml").write_bytes(other := b'seed = 1\ndata.sample = "raa"\n[methods.mack]\n')
    elsewhere = piece(other.replace(b"1", b"2"), "q4.toml")
    assert "bayesres explore q4.toml" in user.tries("upload", **elsewhere)
    assert user.does("upload", **piece(other, "q4.toml")).desk.segment == "raa"
    assert opens().text == edited


def test_a_doubt_is_settled_by_picking_and_a_bad_option_loses_nothing(opens):
    two = (
        b"Shops\n" + CLAIMS + b"\nMills\n" + CLAIMS.replace(b"270", b"370").replace(b"210", b"190")
    )
    user = opens(None).does("upload", **piece(two))
    [doubt] = user.desk.editor.account("").doubts
    mills = next(k for k, each in enumerate(doubt.choices) if "Mills" in each.meaning)
    settled = user.does("settle", doubt="0", choice=str(mills)).text
    assert user.segment.triangle.claims().latest.tolist() == [566, 570, 480, 370]
    assert user.tries("set_option", option="valuation", value="soon")
    assert user.text == settled


def test_a_saved_valuation_keeps_its_judgement_when_its_data_is_replaced(triangle):
    user = triangle("pattern.tail = 1.05\n").does("upload", **piece(CLAIMS))
    assert user.tables["data"] == {"file": "claims.csv"}
    assert user.segment.methods["mack"].pattern.tail == 1.05


def test_premiums_and_a_prior_valuation_can_be_uploaded_too(triangle):
    user = triangle().does("upload", **piece(CLAIMS))
    premiums = b"Year,Premium\n2021,900\n2022,950\n2023,990\n2024,1040\n"
    user.does("upload", **piece(premiums, "premium.csv"), role="exposure").does("save")
    assert user.segment.triangle.exposure.tolist() == [900, 950, 990, 1040]
    assert user.tries("upload", **piece(b"not a book", "broken.nc"))
    br.run_valuation(FILE, workers=1).save("q3.nc")
    user.does("upload", **piece(Path("q3.nc").read_bytes(), "q3.nc"))
    assert user.tables["prior"] == "q3.nc"


def test_a_sample_or_a_file_is_named_and_not_copied(opens):
    Path("claims.csv").write_bytes(CLAIMS)
    assert opens(br.sample("raa")).tables["data"] == {"sample": "raa"}
    assert Path(opens(br.read_triangle("claims.csv")).tables["data"]["file"]).samefile("claims.csv")
    assert files() == ["claims.csv"]


@pytest.mark.parametrize(
    "made",
    [
        lambda: br.sample("commercial-auto") / 3,
        lambda: br.sample("berquist-sherman-auto").as_of(1975),
        lambda: replace(br.sample("taylor-ashe"), source={}),
        lambda: br.Triangle.from_array(
            [[1, 2, 3], [1, 2.5, np.nan], [2, np.nan, np.nan]],
            cumulative=True,
            origins=["2024Q1", "2024Q2", "2024Q3"],
        ),
    ],
)
def test_a_triangle_from_no_file_is_written_to_one_that_gives_it_back(opens, made):
    assert opens(made()).segment.triangle == made()


def test_a_mapping_of_triangles_is_a_book(opens):
    lines = {name: each * 2 for name, each in br.sample("four-lines").items()}
    assert opens(lines).desk.editor.plan.source.triangles == lines
