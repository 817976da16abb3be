"""Data that was dropped, pasted or passed in. It is kept beside the valuation file."""

import filecmp
import os
import re
import secrets
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from bayesres.errors import DataError
from bayesres.readers.limits import MAX_FILE_BYTES, check_limit
from bayesres.workbench.state.draft import numbered

_UNSAFE = re.compile(r"[^\w ()&+,.=-]")
_MAX_NAME = 60  # characters, of up to four bytes each
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".nc")


def safe_name(name: str) -> str:
    """A name for a file in the folder itself, which no program would take for code or settings."""
    plain = Path(_UNSAFE.sub("_", re.split(r"[/\\]", name)[-1]).strip(". ") or "claims")
    if plain.suffix.lower() in _DATA_SUFFIXES:
        return plain.stem[:_MAX_NAME] + plain.suffix
    return f"{plain.name[:_MAX_NAME]}.txt"  # the reader goes by the contents


class Uploads:
    """The files that were added to a folder. None replaces one that was there."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._partial = folder / f".upload-{secrets.token_hex(4)}"
        self._added: list[Path] = []

    def receive(self, name: str, size: int, offset: int, content: bytes) -> str | None:
        """Take one piece of a file. After the last, return the name under which it is kept."""
        hint = "Total the rows by month first, or split the file by segment."
        try:
            check_limit(name, "bytes", max(size, offset + len(content)), MAX_FILE_BYTES, hint)
            with self._partial.open("ab" if offset else "wb") as file:
                if file.tell() != offset:
                    raise DataError(f"A part of {name} did not arrive. Open it again.")
                file.write(content)
            return self._keep(safe_name(name)) if offset + len(content) >= size else None
        except OSError as error:
            raise DataError(
                f"Cannot keep {name} in {self._folder}: {error.strerror}. Start the workbench in "
                "a folder that you can write to."
            ) from None

    def add(self, name: str, content: bytes) -> str:
        return str(self.receive(name, len(content), 0, content))

    def tidy(self, texts: Iterable[str]) -> None:
        """Delete the files that were added, unless one of these valuations names them."""
        named = "".join(texts)
        for path in [self._partial, *(each for each in self._added if each.name not in named)]:
            with suppress(OSError):
                path.unlink()

    def _keep(self, name: str) -> str:
        for path in numbered(self._folder / name):
            if not os.path.lexists(path):
                self._added.append(self._partial.rename(path))
                break
            if path.is_file() and filecmp.cmp(path, self._partial, shallow=False):
                self._partial.unlink()
                break
        return path.name
