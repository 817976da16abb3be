import threading
import tomllib

import pytest

from bayesres.workbench.state.desk import Action, Desk
from bayesres.workbench.state.opening import open_editor

TRIANGLE = """\
# The year-end valuation.

seed = 1  # as last year
draws = 200

[data]
sample = "commercial-auto"

[methods.chain-ladder]

# Mack gives the range.
[methods.mack]
"""
BOOK = TRIANGLE.replace("commercial-auto", "four-lines") + "\n[total]\ncorrelation = 0.25\n"


class User:
    """Works a desk as the session's thread does, but one step at a time."""

    def __init__(self, source):
        self._woken = threading.Event()
        self.desk = Desk(open_editor(source), self._woken.set)

    def tries(self, do, **arguments):
        """The message beside the control, or ""."""
        self.desk.act(Action(do=do, arguments=arguments, field="control"))
        rejection = self.desk.rejection("control")
        return rejection.message if rejection else ""

    def does(self, do, **arguments):
        assert self.tries(do, **arguments) == ""
        return self

    def waits(self):
        self.desk.work()
        while self.desk.results.is_busy:
            assert self._woken.wait(120)
            self._woken.clear()
            self.desk.work()
        return self

    @property
    def text(self):
        return self.desk.editor.draft.text

    @property
    def tables(self):
        return tomllib.loads(self.text)

    @property
    def segment(self):
        return self.desk.target.segment


@pytest.fixture
def opens(tmp_path, monkeypatch):
    """Opens a source in an empty folder; or with `text=`, a valuation file that says so."""
    monkeypatch.chdir(tmp_path)
    users = []

    def opened(source="valuation.toml", *, text=None):
        if text is not None:
            (tmp_path / source).write_bytes(text.encode())
        users.append(User(source))
        return users[-1]

    yield opened
    for user in users:
        user.desk.close()


@pytest.fixture
def triangle(opens):
    """A user with one triangle, and any more lines under [methods.mack]."""
    return lambda more="": opens(text=TRIANGLE + more)


@pytest.fixture
def book(opens):
    return lambda mack="", more="": opens(text=BOOK.replace("mack]\n", f"mack]\n{mack}") + more)
