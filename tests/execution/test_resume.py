import signal
import textwrap
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pytest

import bayesres as br
from bayesres.execution.resume import Store, remembered_seed
from bayesres.execution.runner import Failure, run_tasks


@pytest.fixture
def squares(tmp_path):
    """Squares numbers, keeping the results; returns them, and the numbers really worked on."""

    def run(tasks, stop_at=None):
        worked = []

        def square(number):
            if number == stop_at:
                raise KeyboardInterrupt
            worked.append(number)
            return {"square": np.array(number**2 if number else 1 // number)}

        results = run_tasks(square, tasks, label="", workers=1, store=Store(folder=tmp_path))
        return [each if isinstance(each, Failure) else each["square"] for each in results], worked

    return run


def test_an_interrupted_run_resumes_with_only_what_is_missing(squares):
    with pytest.raises(KeyboardInterrupt):
        squares([1, 2, 3, 4], stop_at=3)
    assert squares([1, 2, 3, 4]) == ([1, 4, 9, 16], [3, 4])
    assert squares([4, 7, 1]) == ([16, 49, 1], [7])


def test_a_failure_is_tried_again(squares):
    squares([0, 1])
    assert squares([0, 1])[1] == [0]


def test_a_damaged_result_is_worked_out_again_and_mended(squares, tmp_path):
    squares([5])
    [kept] = tmp_path.iterdir()
    kept.write_bytes(kept.read_bytes()[:40])
    assert squares([5]) == ([25], [5])
    assert squares([5]) == ([25], [])


def test_a_kept_file_that_needs_pickle_is_not_opened(squares, tmp_path):
    squares([5])
    [kept] = tmp_path.iterdir()
    np.savez(kept, square=np.array([{"not": "a number"}], dtype=object))
    assert squares([5]) == ([25], [5])


def test_a_change_of_data_settings_or_a_users_code_is_another_task(tmp_path):
    def method(edited, loading=1.0):
        @dataclass(frozen=True)
        class Own(br.Method):
            loading: float
            project = (lambda *_: 2.0) if edited else (lambda *_: 1.0)

        return Own(loading)

    def triangle(last):
        return br.Triangle.from_array([[1, 2], [last]], cumulative=True)

    path_of = Store(folder=tmp_path).path_of
    first = path_of((triangle(1), method(False)))
    assert path_of((triangle(1), method(False))) == first
    assert path_of((triangle(2), method(False))) != first
    assert path_of((triangle(1), method(False, loading=1.1))) != first
    assert path_of((triangle(1), method(True))) != first


@pytest.mark.parametrize(
    "edit", [("1.5", "1.6"), ("x + 1", "x - 1"), ("300", "500"), ("* 2", "* 3")]
)
def test_an_edit_to_what_a_notebooks_model_calls_is_another_task(tmp_path, edit):
    cell = textwrap.dedent("""
        SCALE = 1.5
        def shifted(x): return shifted(x + 1) if x < 0 else [SCALE for _ in "a"]
        class Own(br.Mack):
            tune = 300
            @staticmethod
            def build(data): return shifted(data) * 2
    """)

    def path_of(source):
        exec(source, names := {"br": br, "__name__": "__main__"})
        return Store(folder=tmp_path).path_of(names["Own"]())

    assert path_of(cell) == path_of(cell) != path_of(cell.replace(*edit))


def test_a_run_without_a_seed_resumes_with_the_one_it_chose(tmp_path):
    assert remembered_seed(None, tmp_path) == remembered_seed(None, tmp_path)
    assert remembered_seed(7, tmp_path) == remembered_seed(None, tmp_path) == 7


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(br.SettingError, match="Cannot keep results"):
        Store(folder=tmp_path / "taken")


def test_ctrl_c_while_a_result_is_being_saved_is_neither_lost_nor_cuts_it_short(tmp_path):
    def save(result, path):
        with suppress(KeyboardInterrupt):  # as Python does inside a finaliser
            signal.raise_signal(signal.SIGINT)
            path.write_text(str(result))

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            list(run_tasks(abs, [-1, -2], label="", store=Store(folder=tmp_path, save=save)))
    finally:
        signal.signal(signal.SIGINT, before)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["1"]
