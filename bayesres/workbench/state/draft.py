"""The text of the valuation file: its history, its saving, and its recovery after a crash."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from bayesres.errors import DataError, SettingError
from bayesres.files import replacing
from bayesres.valuation.planning.plan_file import MAX_BYTES

MAX_UNDO = 500


class ChangedOnDiskError(SettingError):
    """Another program has written the file since it was opened or saved."""


class Draft:
    """A valuation file that is being edited, and need not exist yet.

    Unsaved edits are kept in a hidden file beside it, and taken up when it is next opened.

    Attributes:
        path: Where it is saved.
        text: What it says now.
        started_from: What names the data with which a new valuation was begun.
        is_recovered: Whether it was opened with unsaved edits.
        unprotected: Why unsaved edits would not survive a crash, if they would not.
    """

    def __init__(self, path: Path, started_from: str = "") -> None:
        self.path, self.started_from = path, started_from
        self.unprotected = ""
        self._past: list[str] = []
        self._future: list[str] = []
        self._saved = _read(path)
        self.text = self._saved or ""
        self._on_disk = _digest(self._saved)
        kept = unsaved_work(path)
        self.is_recovered = bool(kept) and kept["text"] != self.text
        if self.is_recovered:
            self._past, self.text, self._on_disk = [self.text], kept["text"], kept["on_disk"]
            self.started_from = kept["started_from"]

    @property
    def is_new(self) -> bool:
        return self._saved is None

    @property
    def is_unsaved(self) -> bool:
        return self.text != (self._saved or "")

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def lasting_texts(self) -> list[str]:
        """The texts that are on disk, saved or kept for recovery."""
        return [self._saved or "", unsaved_work(self.path).get("text", "")]

    def begin(self, text: str) -> None:
        """Set a text that opening the file would give again, so it is not kept for recovery."""
        self.text = text

    def edit(self, text: str) -> None:
        if text != self.text:
            self._past = [*self._past[1 - MAX_UNDO :], self.text]
            self._future = []
            self._show(text)

    def undo(self) -> None:
        if self._past:
            self._future.append(self.text)
            self._show(self._past.pop())

    def redo(self) -> None:
        if self._future:
            self._past.append(self.text)
            self._show(self._future.pop())

    def save(self) -> None:
        """Write the file whole or not at all, unless it has changed on disk."""

        def check() -> None:
            if (now := _read(self.path)) is not None and _digest(now) != self._on_disk:
                raise ChangedOnDiskError(
                    f"{self.path.name} has changed on disk, so it was not overwritten. Save your "
                    "work as a copy, or reload the file."
                )

        _write(self.path, self.text, check)
        self._saved, self._on_disk = self.text, _digest(self.text)
        self._show(self.text)

    def save_copy(self) -> None:
        """Save beside the file under a new name, and go on with that one."""
        copy = Draft(next(each for each in numbered(self.path) if is_free(each)))
        copy.text = self.text
        copy.save()
        with suppress(OSError):
            _recovery(self.path).unlink()
        self.path, self._saved, self._on_disk = copy.path, copy._saved, copy._on_disk

    def reload(self) -> None:
        """Take up the file as it is on disk. This can be undone."""
        if (text := _read(self.path)) is None:
            raise DataError(f"There is no {self.path.name} to reload. Save it first.")
        self._saved, self._on_disk = text, _digest(text)
        self.edit(text)
        self._show(text)

    def _show(self, text: str) -> None:
        self.text, self.unprotected = text, ""
        kept = {"text": text, "on_disk": self._on_disk, "started_from": self.started_from}
        try:
            if self.is_unsaved:
                _write(_recovery(self.path), json.dumps(kept), mode=0o600)
            else:
                _recovery(self.path).unlink(missing_ok=True)
        except (SettingError, OSError) as error:
            self.unprotected = f"Unsaved work would not survive a crash. {error}"


def unsaved_work(path: Path) -> dict[str, Any]:
    """What was kept for the recovery of a valuation file, if anything that can be read."""
    try:
        kept = json.loads(_recovery(path).read_bytes())
        return {key: str(kept[key]) for key in ("text", "on_disk", "started_from")}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def numbered(path: Path) -> Iterator[Path]:
    """The path, and then others beside it: claims-2.toml, claims-3.toml."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in count(2))


def is_free(path: Path) -> bool:
    return not (os.path.lexists(path) or _recovery(path).exists())


def _recovery(path: Path) -> Path:
    return path.with_name(f".{path.name}.unsaved")


def _digest(text: str | None) -> str:
    return "" if text is None else hashlib.sha256(text.encode()).hexdigest()


def _read(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise DataError(f"{path} is too large for a valuation file. Check the name.")
        return content.decode()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the name.") from None
    except UnicodeDecodeError:
        raise DataError(f"{path} is not UTF-8 text, as TOML must be. Save it as UTF-8.") from None


def _write(
    path: Path, text: str, check: Callable[[], None] = lambda: None, mode: int = 0o666
) -> None:
    with replacing(path) as scratch:
        scratch.touch(mode)
        with scratch.open("wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        check()  # at the last moment
