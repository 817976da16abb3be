"""A valuation file and its plan, changed together or not at all."""

import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayesres.errors import BayesresError, SettingError
from bayesres.readers.account import Account
from bayesres.valuation.planning.plan import Plan
from bayesres.valuation.planning.plan_file import AlreadyRead, plan_of_text
from bayesres.workbench.edits import data
from bayesres.workbench.edits.toml_text import parsed, put
from bayesres.workbench.state.draft import Draft, unsaved_work
from bayesres.workbench.state.uploads import Uploads

RECOVERED = "Your unsaved work has been recovered."


class Editor:
    """Checks each edit of a draft by reading it as `bayesres reserve` would.

    Attributes:
        draft: The valuation file.
        uploads: The files that were added beside it.
        plan: What the draft says, unless it is empty or has a problem.
        problem: Why it cannot be read.
        notice: What was last done that the user did not ask for, or should be told of.
    """

    def __init__(self, draft: Draft, uploads: Uploads, notice: str = "") -> None:
        self.draft, self.uploads, self.notice = draft, uploads, notice
        self.plan: Plan | None = None
        self.problem: BayesresError | None = None
        self._read: AlreadyRead = {}
        self._earlier: list[Draft] = []

    @property
    def tables(self) -> dict[str, Any]:
        try:
            return parsed(self.draft.text)
        except (tomllib.TOMLDecodeError, RecursionError):
            return {}

    def account(self, segment: str) -> Account:
        """What became of the data's cells, and what is in doubt."""
        if self.plan is not None:
            return Account.of(self.plan.source.triangles[segment])
        return _account_behind(self.problem)

    def start(self, source: Mapping[str, Any]) -> None:
        """Begin a new valuation of some data."""
        self.draft.begin(self._on_data(data.with_data("", source)))
        self.refresh()

    def refresh(self) -> None:
        """Read the draft as it stands, and any of its files that have changed."""
        self.plan, self.problem = None, None
        try:
            if self.draft.text.strip():
                self.plan = self._checked(self.draft.text)
        except BayesresError as error:
            self.problem = error
        if self.plan is not None and self.plan.seed is None:
            self.draft.begin(put(self.draft.text, ("seed",), data.SEED))
            self.notice = "The valuation had no seed. One is added, so that its figures repeat."
            self.refresh()

    def edit(self, text: str) -> None:
        """Take a new text, or raise and keep the old."""
        self.plan, self.problem = self._checked(text), None
        self.draft.edit(text)

    def use_data(self, source: Mapping[str, Any]) -> None:
        """Value other data. A valuation that was never saved starts afresh."""
        if self.problem and not self.tables and not self.draft.is_new:
            raise SettingError("Correct the valuation file, and reload it first.")
        kept = "" if self.draft.is_new else self.draft.text
        if self.draft.can_undo or self.plan is not None:
            self.notice = (
                "The valuation's exclusions, factors and selections now apply to the new data."
                if kept
                else "This is a new valuation. Undo goes back to the last."
            )
        self.draft.edit(self._on_data(data.with_data(kept, source)))
        self.refresh()

    def open_beside(self, name: str, content: bytes) -> None:
        """Go on to a valuation file that was dropped, if it is one in the same folder.

        A browser does not say where a file is, and a valuation's paths start from its own folder.
        """
        path = self.draft.path.with_name(Path(name).name)
        is_same = path.is_file() and path.stat().st_size == len(content)
        if not (is_same and path.read_bytes() == content):
            raise SettingError(
                f"That {name} is not in the workbench's folder, and a browser does not say where "
                f"it is. Start the workbench with it: bayesres explore {name}"
            )
        if path != self.draft.path:
            draft = Draft(path)
            if unsaved_work(self.draft.path):
                self.notice = f"Unsaved work on {self.draft.path.name} is kept until it is opened."
            self._earlier.append(self.draft)
            self.draft = draft
            if draft.is_recovered:
                self.notice = f"{RECOVERED} {self.notice}"
            self.refresh()

    def close(self) -> None:
        drafts = (*self._earlier, self.draft)
        self.uploads.tidy(text for each in drafts for text in each.lasting_texts())

    def read_otherwise(self, text: str) -> None:
        """Take new options for the reader, though they may leave a doubt still to settle."""
        try:
            self._checked(text)
        except BayesresError as error:
            has_way_on = any(each.choices for each in _account_behind(error).doubts)
            if not has_way_on and (self.plan is not None or isinstance(error, SettingError)):
                raise
        self.draft.edit(text if self.plan else self._on_data(text))
        self.refresh()

    def plainly(self, message: object) -> str:
        """A message without the folder and the name of the valuation file, which are in view."""
        path = self.draft.path
        return str(message).removeprefix(f"{path}: ").replace(f"{path.parent}{os.sep}", "")

    def _on_data(self, text: str) -> str:
        with suppress(BayesresError):
            if self.draft.is_new:
                return data.with_suitable_methods(text, self._checked(text))
        return text

    def _checked(self, text: str) -> Plan:
        return plan_of_text(text, self.draft.path, read=self._read)


def _account_behind(error: BaseException | None) -> Account:
    """A valuation file's error is the reader's, with its place added and its doubts left behind."""
    while error is not None and not getattr(error, "doubts", ()):
        error = error.__context__
    return Account.of(error) if isinstance(error, Exception) else Account()
