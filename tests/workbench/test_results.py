import io
import os
import re
import threading
import time
from functools import partial
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import bayesres as br
from bayesres.execution.runner import Failure
from bayesres.progress import progress
from bayesres.workbench.screens.figures import Figures
from bayesres.workbench.screens.page import render
from bayesres.workbench.state import documents
from bayesres.workbench.state.desk import SCREENS
from bayesres.workbench.state.lanes import Lane, ProcessLane, Task

MARKUP = "<img src=x onerror=alert(1)>"


def pages(user):
    return {name: render(user.does("show", screen=name).waits().desk) for name in SCREENS}


def test_the_saved_file_gives_the_book_on_the_screen(book):
    user = book().does("toggle_diagonal", diagonal="9").does("go_to", value="ppauto")
    user.does("type_factor", link="0", value="1.9").does("set_discount", value="3%")
    user.does("select", row="9", changed="ultimate", values={"ultimate": "150,000"})
    user.does("set_margin_level", value="80%").does("save").does("show", screen="book").waits()
    shown, is_current = user.desk.results.of_book()
    run = br.run_valuation("valuation.toml", workers=1)
    assert is_current
    pd.testing.assert_frame_equal(shown.exhibit(), run.exhibit(), check_exact=True)
    assert f"{run.exhibit()['booked'].iloc[-1]:,.0f}" in render(user.desk)
    alone = Figures(user.desk).exhibit
    assert alone["p95"].tolist() == run.summary().loc["ppauto"].loc["booked", "p95"].tolist()


def test_only_the_edited_segment_is_refitted_and_a_selection_or_an_undo_refits_nothing(book):
    user = book().waits().does("go_to", value="ppauto").does("set_tail", value="1.05")
    results = user.desk.results
    assert [job.places for job in results.missing] == [
        (("ppauto", "chain-ladder"),),
        (("ppauto", "mack"),),
    ]
    assert not user.waits().does("pick_method", row="9", method="mack").desk.results.missing
    assert not user.does("undo").does("undo").desk.results.missing


def test_a_figure_is_marked_until_the_fit_that_it_rests_on_is_done(triangle):
    user = triangle().waits()

    def stale():
        return [each["key"] for each in Figures(user.desk).key_figures() if each["is_stale"]]

    assert stale() == []
    user.does("set_scope", value="method:mack").does("set_tail", value="1.1")
    assert stale() == ["ibnr", "unpaid", "range"]
    assert "out of date" in render(user.desk)
    assert "out of date" not in render(user.waits().desk)
    user.does("set_scope", value="method:chain-ladder").does("set_tail", value="1.1")
    assert "unpaid" not in stale()


def test_every_screen_can_be_drawn_before_any_fit_and_when_all_have_failed(triangle, opens):
    waiting = triangle()
    for name in SCREENS:
        assert "Fitting" in render(waiting.does("show", screen=name).desk)
    failed = opens("b.toml", text='seed = 1\ndata.sample = "taylor-ashe"\n[methods.cape-cod]\n')
    for page in pages(failed).values():
        assert re.search('role="alert"[^<]*(exposure|premium)', page)


@pytest.mark.parametrize(
    "sample", ["berquist-sherman-auto", "double-chain-ladder", "generalised-cape-cod", "braun"]
)
def test_every_screen_can_be_drawn_for_other_kinds_of_data(opens, sample):
    text = f'seed = 1\ndraws = 100\ndata.sample = "{sample}"\n[methods.mack]\n'
    assert all("Up to date" in page for page in pages(opens(text=text)).values())


def test_the_prior_valuation_stands_beside_this_one(triangle, opens):
    earlier = triangle().text.replace('auto"', 'auto"\nvaluation = 1996')
    Path("prior.toml").write_text(earlier)
    user = opens("now.toml", text='prior = "prior.toml"\n' + earlier.replace("1996", "1997"))
    unpaid = br.ChainLadder().fit(br.sample("commercial-auto").as_of(1996)).expected.sum()
    page = pages(user)["selection"]
    assert f"prior {unpaid:,.0f}" in page
    assert "Prior ultimate" in page
    assert re.search(r"prior [\d,]+ to [\d,]+", page)


def test_the_most_unusual_ratio_has_the_deepest_shade(opens):
    # The RAA triangle's first ratio for 1982 is 4,285 / 106 = 40.4, against an average of 3.
    user = opens(text='seed = 1\ndata.sample = "raa"\n[methods.chain-ladder]\n')
    cell = re.search(r'class="(\w+)"[^>]*Exclude 1982, 12-24: 40.4', render(user.desk))
    assert cell[1] == "high3"


def test_labels_and_reasons_are_text_on_every_screen(opens):
    rows = br.sample("raa").to_frame().stack().dropna().rename("paid").reset_index()
    pd.concat([rows.assign(line=x) for x in (MARKUP, "b")]).to_csv("claims.csv", index=False)
    text = f'seed = 1\ndata = {{ file = "claims.csv", by = "line" }}\n[methods."{MARKUP}"]\n'
    user = opens(text=text + 'method = "mack"\n').does("set_label", label="title", value=MARKUP)
    user.does("select", row="9", changed="reason", values={"reason": f'">{MARKUP}'})
    for page in pages(user).values():
        assert "&lt;img src=x" in page
        assert "<img" not in page


def test_a_workbook_waits_for_the_fits_and_says_if_they_are_of_unsaved_changes(triangle):
    user = triangle().does("set_tail", value="1.05").does("download", suffix=".xlsx")
    user.desk.results._aside = Lane(user._woken.set)  # a thread starts sooner than a process
    [(name, content)] = user.waits().desk.downloads
    sheets = openpyxl.load_workbook(io.BytesIO(content))
    cells = [x for sheet in sheets for row in sheet.values for x in row if isinstance(x, str)]
    assert name == "valuation.xlsx"
    assert any("made from unsaved changes" in cell for cell in cells)
    assert b"1.05" in documents.written(user.desk.results.of_book()[0], ".json")


def endless(started):
    Path(started).touch()
    with progress("Sampling", 1) as advance:
        while True:
            advance(0)
            time.sleep(0.01)


def test_a_worker_outlives_a_cancelled_task_and_is_replaced_if_it_dies(tmp_path):
    woken, kept = threading.Semaphore(0), []
    lane = ProcessLane(woken.release)

    def run(work, meanwhile=lambda: None):
        lane.start(Task(None, work, kept.append))
        meanwhile()
        assert woken.acquire(timeout=120)
        lane.collect()

    def cancel_once_begun():
        while not (tmp_path / "started").exists():
            time.sleep(0.01)
        lane.cancel()

    try:
        run(os.getpid)
        run(partial(endless, tmp_path / "started"), cancel_once_begun)
        run(os.getpid)
        run(partial(os._exit, 1))
        run(os.getpid)
    finally:
        lane.close()
    first, after_cancelling, death, after_dying = kept
    assert os.getpid() != first == after_cancelling != after_dying
    assert isinstance(death, Failure)


def test_a_newer_edit_cancels_the_older_fit_and_the_segment_in_view_goes_first(book):
    class Held(Lane):
        cancelled = 0

        def start(self, task):
            self.task = task

        def cancel(self):
            self.cancelled += 1

    user = book(more="[methods.bayes-odp]\n").does("go_to", value="othliab")
    results = user.desk.results
    lane = results._sampling = Held(lambda: None)
    user.desk.work()
    assert [job.segment for job in results.missing if job.key == lane.task.key] == ["othliab"]
    user.does("set_label", label="title", value="Q4").desk.work()
    assert lane.cancelled == 0
    user.does("toggle_origin", row="0").desk.work()
    assert lane.cancelled == 1
