"""The report in a real browser."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

import bayesres as br

A4_TEXT_WIDTH = 680  # 180 mm, in CSS pixels

# Whatever sticks out of the window, or holds more than it can show.
OVERFLOWING = """
document.querySelectorAll("details").forEach(each => each.open = true);
[...document.querySelectorAll("html, body *")]
  .filter(each => each.getBoundingClientRect().right > innerWidth + 1
                  || (each.clientWidth && each.scrollWidth > each.clientWidth + 1))
  .map(each => each.tagName + ": " + each.textContent.trim().slice(0, 40))
"""


@pytest.fixture(scope="module")
def tab(missing):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        missing("there is no Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        # Without the page's own policy, which would hide a request by blocking it.
        yield browser.new_page(bypass_csp=True, offline=True)
        browser.close()


def show(tab, path, width=1280, height=900, media="screen"):
    """Load a local file, and return the addresses that were asked for."""
    requests = []

    def note(request):
        requests.append(request.url)

    tab.emulate_media(media=media)
    tab.set_viewport_size({"width": width, "height": height})
    tab.on("request", note)
    tab.goto(path.as_uri())
    tab.remove_listener("request", note)
    return requests


@pytest.fixture(scope="module")
def quarterly_report(quarterly, tmp_path_factory):
    methods = {
        "mack": br.Mack(pattern=br.Pattern(tail=1.02)),
        "a_bootstrap_whose_name_is_long_and_has_nowhere_to_break": br.Bootstrap(),
        **{
            f"bornhuetter-ferguson-{x}": br.BornhuetterFerguson(loss_ratio=x / 10)
            for x in range(4, 10)
        },
    }
    path = tmp_path_factory.mktemp("quarterly") / "report.html"
    results = br.compare(quarterly, methods, draws=500, seed=1)
    br.write_report(results, path, discount=0.03, currency="EUR", diagonals=1)
    return path


@pytest.fixture(params=["annual_report", "quarterly_report"])
def report(request):
    return request.getfixturevalue(request.param)


def test_the_report_asks_for_nothing_but_itself_and_shows_its_charts(tab, report):
    requests = [url for url in show(tab, report) if not url.startswith("data:")]
    assert requests == [report.as_uri()]
    widths = tab.evaluate("[...document.images].map(each => each.naturalWidth)")
    assert len(widths) >= 9
    assert all(widths)
    assert "cannot be shown" not in tab.evaluate("document.body.innerText")


@pytest.mark.parametrize(
    ("width", "media"), [(1280, "screen"), (900, "screen"), (A4_TEXT_WIDTH, "print")]
)
def test_nothing_overflows_on_a_screen_or_on_paper(tab, report, width, media):
    show(tab, report, width, media=media)
    assert tab.evaluate(OVERFLOWING) == []


def test_on_a_telephone_only_the_tables_scroll_sideways(tab, report):
    show(tab, report, 390)
    assert tab.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_figures_sentences_and_warnings_fit_the_first_screen(tab, report):
    show(tab, report, 1280, 720)
    assert tab.evaluate("document.querySelector('#summary figure').offsetTop") < 720


def test_these_checks_would_catch_a_request_and_an_overflow(tab, tmp_path):
    page = tmp_path / "bad.html"
    page.write_text('<img src="absent.png"><p style="width: 5000px">wide</p>')
    assert (tmp_path / "absent.png").as_uri() in show(tab, page)
    assert "P: wide" in tab.evaluate(OVERFLOWING)
