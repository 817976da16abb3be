import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest


@pytest.fixture(scope="session")
def chromium(missing):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        missing("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A window 1280 pixels wide. It fails the test if the page asks anything of another host."""
    context = chromium.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(120_000)
    strays = []

    def stray(route):
        strays.append(route.request.url)
        route.abort()

    context.route(lambda url: not url.startswith(("http://127.0.0.1:", "blob:")), stray)
    yield context.new_page()
    context.close()
    assert strays == []


@pytest.fixture
def start(tmp_path):
    """Starts a module of Python in an empty folder, and at the end stops it and its workers."""
    processes = []

    def started(*arguments, **options):
        command = [sys.executable, "-m", *map(str, arguments)]
        processes.append(
            subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True, **options)
        )
        return processes[-1]

    yield started
    for process in processes:
        with process, suppress(psutil.NoSuchProcess):
            family = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            for each in (process, *family):
                with suppress(psutil.NoSuchProcess):
                    each.kill()
