import queue
import socket

import pytest
from typer.testing import CliRunner

import bayesres as br
from bayesres.cli.app import app


def refusal(*arguments):
    result = CliRunner().invoke(app, ["explore", "--no-browser", *map(str, arguments)])
    assert result.exit_code == 2
    return " ".join(result.output.split())


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_mistyped_file_or_port_is_refused_before_anything_is_served():
    assert "There is no file clams.csv" in refusal("clams.csv")
    assert "there is no folder" in refusal("q4/valuation.toml")
    assert "--port is 70000" in refusal("--port", 70_000).replace(",", "")


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Cannot listen on port {port}" in refusal("--port", port)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr("bayesres.workbench.launch.find_spec", lambda _: None)
    assert '".[workbench]"' in refusal()
    with pytest.raises(br.SettingError, match="is an extra"):
        br.explore()


@pytest.mark.parametrize("flags", [[], ["--no-browser"]])
def test_the_printed_address_is_opened_unless_that_is_declined(monkeypatch, flags):
    opened = queue.SimpleQueue()
    monkeypatch.setattr("webbrowser.open", opened.put)
    monkeypatch.setattr(
        "bayesres.workbench.launch.serve", lambda _, __, say: say("address", "file")
    )
    assert CliRunner().invoke(app, ["explore", *flags]).stdout == "address\n"
    assert opened.empty() if flags else opened.get(timeout=30) == "address"
