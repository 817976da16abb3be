"""The date that the words around a table give, checked against its latest diagonal."""

import re

import numpy as np

from bayesres.readers.account import Choice, unsettled
from bayesres.readers.options import option
from bayesres.readers.parsing.heading_terms import words
from bayesres.readers.parsing.time_labels import end_of, time_in
from bayesres.readers.read_log import Log
from bayesres.readers.time_axes.timeline import Timeline

_AS_AT = (
    r"\b(?:at|as of|valued|e?valuation(?: date)?|evaluated|year end(?:ed)?|ye|stand|stichtag|au"
    r"|per)\b(?: (?:the|end|of|on))* ?"
)
_ORIGINS = r"\b(?:accident|underwriting|origin|policy) years? \d|\d (?:and|to) \d|\bay\b"


def at_stated_date(line: Timeline, texts: list[str], log: Log) -> Timeline:
    """The cells up to a stated date, if a square is filled past it. Any other clash is reported."""
    stated = [found for text in texts if (found := _stated(text))]
    if line.scale.kind != "dated" or not stated or any(end == line.latest for _, end, _ in stated):
        return line
    valued, months = line.entries.valued, line.scale.months
    youngest, ages = int(line.starts[valued].max()), (line.ends - line.starts)[valued]
    is_square = line.latest - youngest >= ages.max() and len(np.unique(line.starts[valued])) > 1
    latest = line.name_date(line.latest)
    for label, end, is_sure in sorted(stated, key=lambda found: not found[2]):
        clash = f"gives the date {label}, but its amounts run to {latest}"
        is_past = youngest < end <= line.latest - months
        is_first = end <= youngest + months
        if is_past and is_square and (is_sure or is_first):
            log.warn(
                f"The file {clash}. The later ones were taken to be projections, and left out.",
                Choice("If they are actual claims", {"valuation": latest}),
            )
            return line.blank(line.ends > end)
        if is_past and is_sure and is_first:
            raise unsettled(
                f"{log.sheet.place} {clash}.",
                Choice("If the later ones are projections", {"valuation": line.name_date(end)}),
                Choice("If they are actual claims", {"valuation": latest}),
            )
        is_by_age = line.entries.development.kind != "date"
        if is_sure and (end <= line.latest - 12 or (is_by_age and abs(line.latest - end) < 12)):
            log.warn(
                f"The file {clash}, going by their ages. If the latest diagonal is short, the "
                "reserve is too low.",
                Choice("If it is", {"valuation": line.name_date(end)}),
                hint=f"If the years end in another month, set {option('year_end')}.",
            )
            break
    return line


def _stated(text: str) -> tuple[str, int, bool] | None:
    """A text's one date: as written, the month just after it, and whether it is "as at" it."""
    label, rest = time_in(text)
    if not label or (end := end_of(label)) is None:
        return None
    is_sure = bool(re.search(rf"{_AS_AT}$", words(text[: text.find(label)])))
    is_sure |= bool(re.search(_AS_AT, words(label)))  # which may take in such words
    is_alone = end_of(time_in(rest)[0]) is None and not re.search(_ORIGINS, words(text))
    bare = re.sub(r"(?i)^.*\b(?:at|of) ", "", label)
    return (bare, end, is_sure) if is_sure or is_alone else None
