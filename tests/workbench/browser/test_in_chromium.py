import io
import json
import os
import re
import socket
import time
import tomllib
from http.client import HTTPConnection
from urllib.parse import urlsplit

import nbformat
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

import bayesres as br

MARKUP = "<img src=x onerror=document.title=1>"
CLASSICAL = '# Ours.\nseed = 1\ndraws = 200\n\n[data]\nsample = "raa"\n\n[methods.mack]\n'
# The RAA reserve is in Mack (1994). Without the first ratio of 1982, it was calculated separately.
RAA_RESERVE, WITHOUT_1982 = "52,135", "51,015"


@pytest.fixture
def explore(start):
    def started(*arguments):
        server = start("bayesres", "explore", "--no-browser", *arguments)
        server.address = server.stdout.readline().strip()
        return server

    return started


def settled(page):
    page.wait_for_selector(".workbench:not(.waiting) [aria-busy=false]")


def figure(page, key):
    return page.locator(f"[data-figure={key}] .value")


def enter(page, label, text):
    box = page.get_by_label(label, exact=True)
    box.fill(text)
    box.press("Enter")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def test_from_a_dropped_spreadsheet_to_a_file_that_the_command_line_reproduces(
    page, explore, start, tmp_path
):
    workbook = io.BytesIO()
    with pd.ExcelWriter(workbook) as writer:
        for sheet, line in (("Fleets", "comauto"), ("Cars", "ppauto")):
            table = br.sample("four-lines")[line].to_frame().rename_axis("Accident year")
            table.rename(columns=lambda age: 12 * age).to_excel(writer, sheet_name=sheet)
    page.goto(explore().address)
    settled(page)
    dropped = page.evaluate_handle(
        """(bytes) => {
            const data = new DataTransfer()
            data.items.add(new File([new Uint8Array(bytes)], "claims.xlsx"))
            return data
        }""",
        list(workbook.getvalue()),
    )
    page.locator(".page").dispatch_event("drop", {"dataTransfer": dropped})
    page.get_by_role("button", name="Fleets").click()
    expect(page.locator(".sheet td.used")).to_have_count(55)

    page.get_by_role("tab", name="Development").click()
    settled(page)
    before = figure(page, "range").inner_text()
    page.get_by_label("Exclude 1989, 12-24").click()
    expect(figure(page, "range")).to_have_class(re.compile("stale"))
    enter(page, "Factor 24-36", "1.4")  # which cancels that fit
    page.get_by_role("tab", name="Selection").click()
    enter(page, "Weight of mack for 1997", "40")
    expect(page.get_by_role("alert")).to_have_text("The weights add up to 40%, not 100%.")
    enter(page, "Weight of bayes-ultimate for 1997", "60")
    enter(page, "Reason for 1997", "A young year")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("[data-state]")).to_have_text("saved")
    settled(page)

    saved = tomllib.loads((tmp_path / "valuation.toml").read_text())
    assert saved["methods"]["mack"]["pattern"] == {"exclude": [[1989, 2]], "factors": {"2": 1.4}}
    assert saved["selections"][0]["weights"] == {"mack": 0.4, "bayes-ultimate": 0.6}
    assert saved["selections"][0]["reason"] == "A young year"
    run = start("bayesres", "reserve", "valuation.toml", "--out", "run.nc")
    run.communicate()
    book = br.load_book(tmp_path / "run.nc")
    exhibit, total = book.exhibit().iloc[-1], book.totals().iloc[0]
    for key in ("unpaid", "margin", "booked"):
        expect(figure(page, key)).to_have_text(f"{exhibit[key]:,.0f}")
    expect(figure(page, "range")).to_have_text(f"{total['p5']:,.0f} to {total['p95']:,.0f}")
    assert figure(page, "range").inner_text() != before

    page.get_by_role("tab", name="Judgement").click()
    expect(page.get_by_alt_text("chain ladder")).to_be_visible()
    for screen in ("Data", "Development", "Judgement", "Selection", "Book"):
        page.get_by_role("tab", name=screen).click()
        expect(page.get_by_role("tabpanel", name=screen)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def test_by_keyboard_an_edit_is_undone_and_survives_a_reload_and_a_crash(page, explore, tmp_path):
    (tmp_path / "raa.toml").write_text(CLASSICAL)
    server = explore("raa.toml")
    page.goto(server.address)
    expect(figure(page, "ibnr")).to_have_text(RAA_RESERVE)
    for _ in range(20):
        page.keyboard.press("Tab")
        if page.get_by_label("Exclude origin 1981").evaluate("x => x.matches(':focus')"):
            break
    for key in ("ArrowDown", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(figure(page, "ibnr")).to_have_text(WITHOUT_1982)
    expect(page.get_by_label("Exclude 1982, 12-24")).to_be_focused()
    page.keyboard.press("Control+z")
    expect(figure(page, "ibnr")).to_have_text(RAA_RESERVE)
    page.keyboard.press("Control+y")
    enter(page, "Factor 24-36", "one and a half")
    expect(page.get_by_role("alert")).to_contain_text("is not a number")

    page.reload()
    expect(figure(page, "ibnr")).to_have_text(WITHOUT_1982)
    expect(page.get_by_label("Factor 24-36")).to_have_value("one and a half")
    with page.expect_download() as download:
        page.get_by_role("button", name="Report").click()
    assert WITHOUT_1982 in download.value.path().read_text(encoding="utf-8")

    workers = psutil.Process(server.pid).children(recursive=True)
    server.kill()
    expect(page.get_by_role("alert").first).to_contain_text("has stopped")
    while any(x.is_running() and x.status() != psutil.STATUS_ZOMBIE for x in workers):
        time.sleep(0.1)  # none is left behind
    assert (tmp_path / "raa.toml").read_text() == CLASSICAL
    page.goto(explore("raa.toml").address)
    expect(page.get_by_text("has been recovered")).to_be_visible()
    expect(figure(page, "ibnr")).to_have_text(WITHOUT_1982)
    page.keyboard.press("Control+s")
    expect(page.locator("[data-state]")).to_have_text("saved")
    assert (tmp_path / "raa.toml").read_text() == CLASSICAL + "pattern.exclude = [[1982, 2]]\n"


def test_only_the_holder_of_the_token_gets_in_and_markup_stays_text(page, explore, tmp_path):
    (tmp_path / "raa.toml").write_text(CLASSICAL)
    port = free_port()
    server = explore("raa.toml", "--port", port)
    listening = [x for x in psutil.Process(server.pid).net_connections() if x.status == "LISTEN"]
    assert [tuple(each.laddr) for each in listening] == [("127.0.0.1", port)]
    for path in ("", "mistyped/"):
        assert page.goto(f"http://127.0.0.1:{port}/{path}").status == 403
        expect(page.locator("body")).to_contain_text("with its token")

    def handshake(path, origin):
        connection = HTTPConnection("127.0.0.1", port)
        headers = {"Upgrade": "websocket", "Connection": "Upgrade", "Origin": origin}
        headers |= {"Sec-WebSocket-Key": "A" * 22 + "==", "Sec-WebSocket-Version": "13"}
        connection.request("GET", f"{path}ws", headers=headers)
        status = connection.getresponse().status
        connection.close()
        return status

    own, token = f"http://127.0.0.1:{port}", urlsplit(server.address).path
    assert handshake(token, own) == 101
    assert handshake("/", own) == handshake(token, "null") == 403

    page.goto(server.address)
    page.get_by_role("tab", name="Data").click()
    paid = br.sample("raa").to_frame().stack().dropna().rename("paid").reset_index()
    cells = pd.concat([paid.assign(line=x) for x in (MARKUP, "b")]).to_csv(sep="\t", index=False)
    page.get_by_label("Paste cells").evaluate(
        """(box, text) => {
            const clipboardData = new DataTransfer()
            clipboardData.setData("text/plain", text)
            box.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}))
        }""",
        cells,
    )
    enter(page, "Segments by", "line")
    page.get_by_role("tab", name="Book").click()
    enter(page, "Correlation", "0.25")
    expect(page.get_by_role("table", name="Diversification")).to_be_visible()
    page.get_by_role("button", name=MARKUP).click()
    enter(page, "Reason for 1990", f'">{MARKUP}')
    expect(page.get_by_label("Clear the selection for 1990")).to_be_visible()
    expect(page.get_by_label("Reason for 1990")).to_have_value(f'">{MARKUP}')
    expect(page.locator("img")).to_have_count(0)
    assert page.title() == "bayesres workbench"


def test_it_works_inside_jupyter(page, start, tmp_path):
    (tmp_path / "raa.toml").write_text(CLASSICAL)
    cell = nbformat.v4.new_code_cell('import bayesres as br\nbr.explore("raa.toml")')
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), tmp_path / "a.ipynb")
    home = {f"JUPYTER_{x}_DIR": str(tmp_path / x) for x in ("CONFIG", "DATA", "RUNTIME")}
    start(
        *("jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={free_port()}"),
        *("-y", "--LabApp.news_url=", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        env=os.environ | home | {"IPYTHONDIR": str(tmp_path / "ipython")},
    )
    deadline = time.monotonic() + 90
    while not list((tmp_path / "RUNTIME").glob("jpserver-*.html")) and time.monotonic() < deadline:
        time.sleep(0.2)
    lab = json.loads(next((tmp_path / "RUNTIME").glob("jpserver-*.json")).read_text())
    page.goto(f"{lab['url']}lab/tree/a.ipynb?token={lab['token']}")
    page.get_by_text("| Idle").wait_for()
    page.locator(".jp-Cell .cm-content").click()
    page.keyboard.press("Control+Enter")

    expect(figure(page, "ibnr")).to_have_text(RAA_RESERVE)
    page.get_by_label("Exclude 1982, 12-24").click()
    expect(figure(page, "ibnr")).to_have_text(WITHOUT_1982)
    reason = page.get_by_label("Reason for excluding 1982")
    reason.press_sequentially("a bad add")  # each of which is also a command of Jupyter's
    reason.press("Control+s")
    expect(page.locator("[data-state]")).to_have_text("saved")
    assert 'reason = "a bad add"' in (tmp_path / "raa.toml").read_text()
    expect(page.locator(".jp-Cell")).to_have_count(1)

    enter(page, "Factor 108-120", "1.02")
    expect(page.locator("[data-state]")).to_have_text("unsaved changes")
    page.locator(".jp-Cell .cm-content").click()
    page.keyboard.press("Control+Enter")
    expect(page.get_by_text("has been recovered")).to_be_visible()
    expect(page.get_by_label("Factor 108-120")).to_have_value("1.020")
