import sys
from types import SimpleNamespace

import pytest

from bayesres.progress import cancelled_when, progress


def test_a_pipe_sees_no_bar(capsys):
    with progress("Fitting", 2) as advance:
        advance(1)
    assert capsys.readouterr() == ("", "")


def test_jupyter_sees_the_outermost_bar_only(capsys, monkeypatch):
    shell = SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    with progress("Backtest", 2), progress("Sampling", 2) as advance:
        advance(1)
    shown = capsys.readouterr().err
    assert "Backtest" in shown
    assert "Sampling" not in shown


def test_cancelled_work_stops_at_its_next_report_of_progress():
    done = []

    def work():
        with progress("Sampling", 5) as advance:
            for step in range(5):
                advance(step)
                done.append(step)

    with pytest.raises(KeyboardInterrupt), cancelled_when(lambda: len(done) == 2):
        work()
    work()
    assert done == [0, 1, 0, 1, 2, 3, 4]
