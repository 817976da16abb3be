"""Time the workbench from a click in Chromium to the new figures on its page.

    python -m benchmarks.workbench_speed [--sizes small large book]

Each click excludes another link ratio in a new valuation, with the methods that it starts with. A
bare refit is that of BayesUltimate with the same exclusions, in this process. Times are on the
clock, and are the medians of turns taken in alternation, after one to warm up. The book's other
segments are still being fitted while it is edited.
"""

import argparse
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import Browser, Page, sync_playwright

import bayesres as br

MAX_CLASSICAL_SECONDS = 0.3
MAX_TIMES_REFIT = 1.5
SEGMENTS = 50

# Seconds to the first frame in which Mack's figures are new, and then the Bayesian range too.
_CLICK = """async (button) => {
    const root = button.closest(".workbench"), started = performance.now()
    const until = async (selector) => {
        while (root.matches(".waiting") || !root.querySelector(selector)) {
            await new Promise((resolve) => setTimeout(resolve, 5))
        }
        await new Promise(requestAnimationFrame)
        return (performance.now() - started) / 1000
    }
    button.click()
    return [
        await until("[data-method=mack]:not(.stale)"),
        await until("[data-figure=range] .value:not(.stale)"),
    ]
}"""


def cells(rng: np.random.Generator, origins: list[str], months: int) -> pd.DataFrame:
    """Paid claims that are gamma about an exponential pattern, with premium."""
    count = len(origins)
    shares = np.diff(1 - np.exp(-5 * np.arange(count + 1) / count))
    paid = rng.gamma(700 * shares / 2, 2, (count, count)).cumsum(axis=1)
    rows = [
        (origin, months * (age + 1), 1000 * paid[row, age], 1_000_000)
        for row, origin in enumerate(origins)
        for age in range(count - row)
    ]
    return pd.DataFrame(rows, columns=["origin", "months", "cumulative paid", "premium"])


@contextmanager
def workbench(browser: Browser, folder: Path, file: str) -> Iterator[tuple[Page, psutil.Process]]:
    command = [sys.executable, "-m", "bayesres", "explore", file, "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as server:
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(900_000)
        try:
            page.goto(server.stdout.readline())
            page.get_by_role("tab", name="Development").click()
            page.wait_for_selector("[data-figure=range] .value:not(.stale)")
            yield page, psutil.Process(server.pid)
        finally:
            page.close()
            server.send_signal(signal.SIGINT)


def edits(page: Page, triangle: br.Triangle, turns: int, *, with_refit: bool = True) -> np.ndarray:
    """The seconds to the classical figures, to the Bayesian range, and for a bare refit."""
    times, excluded = np.full((turns + 1, 3), np.nan), []
    for turn in range(turns + 1):
        row, link = turn // 3, turn % 3
        excluded.append((triangle.origins[row], link + 2))
        ratio = page.locator(f"[data-do=toggle_ratio][data-row='{row}'][data-link='{link}']")
        times[turn, :2] = ratio.evaluate(_CLICK)
        if with_refit:
            started = time.perf_counter()
            br.BayesUltimate(pattern=br.Pattern(exclude=excluded)).fit(triangle, seed=1).summary()
            times[turn, 2] = time.perf_counter() - started
    return np.median(times[1:], axis=0)


def show(label: str, times: np.ndarray, server: psutil.Process) -> None:
    memory = sum(each.memory_info().rss for each in (server, *server.children(recursive=True)))
    refit = "" if np.isnan(times[2]) else f", {times[1] / times[2]:.2f} times a bare refit"
    print(
        f"{label:12}classical {times[0]:.2f} s; Bayesian {times[1]:.2f} s{refit}; "
        f"{memory / 1e9:.1f} GB",
        flush=True,
    )


def small(browser: Browser, folder: Path, turns: int) -> bool:
    with workbench(browser, folder, "commercial-auto") as (page, server):
        show("10 × 10", times := edits(page, br.sample("commercial-auto"), turns), server)
    print(f"{'':12}The targets are {MAX_CLASSICAL_SECONDS} s, and {MAX_TIMES_REFIT} times.")
    return bool(times[0] <= MAX_CLASSICAL_SECONDS and times[1] <= MAX_TIMES_REFIT * times[2])


def large(browser: Browser, folder: Path, turns: int) -> bool:
    quarters = [f"{year}Q{part}" for year in range(2015, 2025) for part in range(1, 5)]
    cells(np.random.default_rng(1), quarters, 3).to_csv(folder / "large.csv", index=False)
    with workbench(browser, folder, "large.csv") as (page, server):
        triangle = br.read_triangle(folder / "large.csv")
        show("40 × 40", edits(page, triangle, min(turns, 2)), server)
    return True


def book(browser: Browser, folder: Path, turns: int) -> bool:
    rng, years = np.random.default_rng(1), [str(year) for year in range(2015, 2025)]
    lines = [cells(rng, years, 12).assign(line=f"line {k}") for k in range(SEGMENTS)]
    pd.concat(lines).to_csv(folder / "book.csv", index=False)
    (folder / "book.toml").write_text(
        'seed = 1\ndata = { file = "book.csv", by = "line" }\ntotal.correlation = 0.25\n'
        "margins.value-at-risk.level = 0.75\n"
        "[methods.chain-ladder]\n[methods.mack]\n[methods.cape-cod]\n[methods.bayes-ultimate]\n"
    )
    triangle = br.read_portfolio(folder / "book.csv", by="line")["line 0"]
    with workbench(browser, folder, "book.toml") as (page, server):
        times = edits(page, triangle, min(turns, 5), with_refit=False)
        page.wait_for_selector("[aria-busy=false]")
        started = time.perf_counter()
        page.get_by_role("tab", name="Book").click()
        page.wait_for_selector("[data-figure=booked] .value:not(.stale)")
        added = time.perf_counter() - started
        show(f"{SEGMENTS} segments", times, server)
        print(f"{'':12}The book is added up in {added:.1f} s.")
    return True


def main() -> int:
    cases = {each.__name__: each for each in (small, large, book)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=7)
    parser.add_argument("--sizes", nargs="+", choices=cases, default=["small"])
    given = parser.parse_args()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=program)
        met = [cases[size](browser, Path(folder), given.turns) for size in given.sizes]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
