"""Changing one value in a TOML text, and leaving every other line as it was.

tomlkit edits within a statement. Where a new statement goes is decided here, since tomlkit would
put it after the comment that introduces the next table. Every change is read back before it is
accepted.
"""

import copy
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array, InlineTable, Item

from bayesres.errors import SettingError

Keys = tuple[str | int, ...]  # a number is a position in a list

_BOM = "\ufeff"
_NAMED = ("methods", "segments", "margins")  # each entry of these has a [table] of its own
_SECTIONS = ("data", "total")
_LINE_LENGTH = 100
_LAST_DATE = re.compile(r"(= \d{4}-\d\d-\d\d)\}(?=[\s,\]])")


@dataclass(frozen=True)
class _Statement:
    """A table's header, a key with its value, or a line that is blank or a comment."""

    text: str
    kind: Literal["header", "pair", "comment"]
    keys: Keys = ()
    table: Keys = ()


def parsed(text: str) -> dict[str, Any]:
    return tomllib.loads(text.removeprefix(_BOM))


def lookup(tables: Any, keys: Keys) -> Any:
    """The value at some keys, or None."""
    for key in keys:
        if isinstance(tables, list) and isinstance(key, int):
            tables = tables[key] if key < len(tables) else None
        else:
            tables = tables.get(key) if isinstance(tables, Mapping) else None
    return tables


def put(text: str, keys: Keys, value: Any) -> str:
    """The text with a value set, or with None removed. A position one past a list's end appends."""
    before = parsed(text)
    if _is_same(lookup(before, keys), value):
        return text
    wanted = copy.deepcopy(before)
    _change(wanted, keys, value, lambda plain: plain)
    newline = "\r\n" if "\r\n" in text else "\n"
    body = text.removeprefix(_BOM).replace("\r\n", "\n")
    statements = _statements(body if body.endswith("\n") or not body else f"{body}\n")
    for attempt in _attempts(statements, keys, value, wanted):
        with suppress(tomllib.TOMLDecodeError):
            if _is_same(_pruned(found := parsed(attempt)), _pruned(wanted)):
                attempt = _BOM * text.startswith(_BOM) + attempt.replace("\n", newline)
                # A method that was named only by its last setting must still be run.
                for method in set(_methods(wanted)) - set(_methods(found)):
                    attempt = put(attempt, method, {})
                return attempt
    raise SettingError(
        f"{_dotted(keys)} is written in a way that the workbench cannot change safely. Change it "
        "in the valuation file, and reload that."
    )


def _attempts(statements: list[_Statement], keys: Keys, value: Any, wanted: Any) -> Iterator[str]:
    for position, each in enumerate(statements):
        is_within = each.kind == "pair" and _starts(keys, each.keys)
        if is_within and (value is not None or keys != each.keys):
            for text in _rewritten(each, keys, value, lookup(wanted, each.keys)):
                yield _joined(statements[:position]) + text + _joined(statements[position + 1 :])
            return
    rest = _without(statements, keys)
    if value is None:
        yield _joined(rest)
    elif isinstance(keys[-1], int) and isinstance(value, Mapping) and keys[-2] == "selections":
        yield _with_table(rest, keys[:-1], f"[[{_dotted(keys)}]]\n{_pairs(value)}")
    elif isinstance(keys[-1], int):
        yield from _inserted(rest, keys[:-1], [value])
    else:
        yield from _inserted(rest, keys, value)


def _rewritten(statement: _Statement, keys: Keys, value: Any, whole: Any) -> Iterator[str]:
    """The statement with only the part changed; or, failing that, its whole value."""
    for path, new in ((keys, value), (statement.keys, whole)):
        with suppress(TOMLKitError):
            document, start = tomlkit.parse(statement.text), len(statement.table)
            _change(document, path[start:], new, _item)
            outer = lookup(document, statement.keys[start:])
            if isinstance(outer, Array) and _is_one_long_line(document.as_string()):
                outer.multiline(True)
            text = document.as_string()
            # tomlkit drops the space between a date and a closing brace.
            yield _LAST_DATE.sub(lambda x: x[0] if x[0] in statement.text else f"{x[1]} }}", text)


def _is_one_long_line(text: str) -> bool:
    return len(text) > _LINE_LENGTH and text.count("\n") == 1 and "{" in text


def _without(statements: list[_Statement], keys: Keys) -> list[_Statement]:
    """All but the statements under some keys. Comments on lines of their own stay."""
    kept: list[_Statement] = []
    for each in statements:
        if not _starts(each.keys, keys):
            kept.append(each)
        elif each.kind == "header" and kept and not kept[-1].text.strip():
            kept.pop()
    return kept


def _inserted(statements: list[_Statement], keys: Keys, value: Any) -> Iterator[str]:
    """Texts with a new key, the tidiest first. TOML does not allow all of them."""
    depth = 2 if keys[0] in _NAMED else int(keys[0] in _SECTIONS)
    is_table = isinstance(value, Mapping)
    # It goes after the last of its nearest relations.
    places = [
        (_shared(each.keys, keys), position, each.table)
        for position, each in enumerate(statements)
        if each.kind != "comment" and _starts(keys[:-1], each.table)
    ]
    places = [*sorted(places, reverse=True)[:3], (0, _end_of_preamble(statements), ())]

    def beside(position: int, table: Keys) -> str:
        line = _pairs({keys[len(table) :]: value})
        return _joined(statements[: position + 1]) + line + _joined(statements[position + 1 :])

    yield from (beside(position, table) for shared, position, table in places if shared >= depth)
    for cut in range(max(depth, 1), len(keys) + is_table):
        body = _pairs({keys[cut:]: value} if cut < len(keys) else value)
        yield _with_table(statements, keys[:cut], f"[{_dotted(keys[:cut])}]\n{body}")
    yield from (beside(position, table) for _, position, table in places)


def _end_of_preamble(statements: list[_Statement]) -> int:
    """The last blank line before anything but comments, or -1."""
    opening = next((k for k, x in enumerate(statements) if x.kind != "comment"), len(statements))
    return max((k for k in range(opening) if not statements[k].text.strip()), default=-1)


def _with_table(statements: list[_Statement], keys: Keys, table: str) -> str:
    """The text with a new table after the last of its nearest relations, or else at the end."""
    related = [(_shared(x.table, keys), k) for k, x in enumerate(statements) if x.kind != "comment"]
    shared, last = max(related, default=(0, 0))
    cut = last + 1 if shared else len(statements)
    before, after = _joined(statements[:cut]), _joined(statements[cut:])
    gap = "\n" if before and not before.endswith("\n\n") else ""
    return before + gap + table + after


@lru_cache(maxsize=8)
def _statements(text: str) -> list[_Statement]:
    found: list[_Statement] = []
    table: Keys = ()
    counts: dict[Keys, int] = {}
    pending = ""
    for line in text.split("\n")[:-1]:
        pending += f"{line}\n"
        if (names := _names(pending)) is None:
            continue  # the value goes on
        if not names:
            found.append(_Statement(pending, "comment"))
        elif pending.lstrip().startswith("["):
            table = ()
            for depth, name in enumerate(names, start=1):
                table += (name,)
                if depth == len(names) and pending.lstrip().startswith("[["):
                    counts[table] = counts.get(table, -1) + 1
                table += (counts[table],) if table in counts else ()
            found.append(_Statement(pending, "header", table, table))
        else:
            found.append(_Statement(pending, "pair", (*table, *names), table))
        pending = ""
    return found


@lru_cache(maxsize=4096)
def _names(statement: str) -> tuple[str, ...] | None:
    """The parts of a statement's key, or None if it is not yet whole."""
    try:
        table = tomllib.loads(statement)
    except tomllib.TOMLDecodeError:
        return None
    if table and not statement.lstrip().startswith("["):
        for end in (k for k, letter in enumerate(statement) if letter == "="):
            with suppress(tomllib.TOMLDecodeError):  # a quoted key may hold "="
                table = tomllib.loads(f"{statement[:end]}= 0")
                break
    names = []
    while isinstance(table, dict) and table:
        [(name, table)] = table.items()
        names.append(name)
    return tuple(names)


def _change(tables: Any, keys: Keys, value: Any, make: Callable[[Any], Any]) -> None:
    key, *inner = keys
    is_there = key < len(tables) if isinstance(key, int) else key in tables
    if inner and is_there:
        _change(child := tables[key], tuple(inner), value, make)
        if isinstance(child, InlineTable):  # which tomlkit would leave unevenly spaced
            tables[key] = make(child)
        return
    if value is None:
        del tables[key]
        return
    for part in reversed(inner):
        value = [value] if isinstance(part, int) else {part: value}
    if isinstance(key, int) and not is_there:
        tables.append(make(value))
    else:
        tables[key] = make(value)


def _item(value: Any) -> Any:
    return tomlkit.value(_inline(value))


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_dotted((key,))} = {_inline(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, Item):  # as the user wrote it
        return value.as_string()
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    # tomlkit writes the escape character as only TOML 1.1 allows.
    if isinstance(value, str) and "\x1b" in value:
        return '"' + "\\u001b".join(_inline(part)[1:-1] for part in value.split("\x1b")) + '"'
    return tomlkit.item(value).as_string()


def _pairs(values: Mapping[Any, Any]) -> str:
    return "".join(
        f"{_dotted(key if isinstance(key, tuple) else (key,))} = {_inline(value)}\n"
        for key, value in values.items()
    )


def _dotted(keys: Keys) -> str:
    return ".".join(tomlkit.key(key).as_string() for key in keys if isinstance(key, str))


def _joined(statements: Iterable[_Statement]) -> str:
    return "".join(each.text for each in statements)


def _starts(keys: Keys, start: Keys) -> bool:
    return keys[: len(start)] == start


def _shared(keys: Keys, others: Keys) -> int:
    return next(k for k in range(len(keys), -1, -1) if _starts(others, keys[:k]))


def _is_same(one: Any, other: Any) -> bool:
    """Equality, but NaN is itself and true is not 1."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_same(one[k], other[k]) for k in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_is_same, one, other))
    is_alike = isinstance(one, bool) == isinstance(other, bool)
    return is_alike and (one == other or repr(one) == repr(other))


def _pruned(value: Any) -> Any:
    """Without empty tables and lists, which go when their last line does."""
    if isinstance(value, dict):
        return {key: x for key, each in value.items() if (x := _pruned(each)) not in ({}, [])}
    return [*map(_pruned, value)] if isinstance(value, list) else value


def _methods(tables: Mapping[str, Any]) -> Iterator[Keys]:
    """The keys of each method. A segment's is left out if the book has it anyway."""
    of_book = tables.get("methods") or {}
    yield from (("methods", name) for name in of_book)
    for segment in tables.get("segments") or ():
        own = lookup(tables, ("segments", segment, "methods")) or ()
        yield from (("segments", segment, "methods", name) for name in own if name not in of_book)
