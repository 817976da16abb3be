"""Labels of time: 1990, 1990/91, 1990Q3, Jul-90, 30/06/1990, "Dev 3" and "36 months".

One label may have several readings. A column takes the reading that suits most of its labels.
"""

import datetime
import itertools
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from bayesres.arrays import Array, Indices, Mask
from bayesres.readers.account import Choice, unsettled
from bayesres.readers.limits import MAX_PERIODS
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import CLOCK, Labels, quoted

PERIOD_MONTHS = {"year": 12, "fiscal": 12, "half-year": 6, "quarter": 3, "month": 1}

# In order of preference. A "coded" quarter is one such as 199003, which is more often March.
_KINDS = (*PERIOD_MONTHS, "coded", "day-first", "month-first", "number", "serial")
FIRST_SHORT_YEAR = 50  # of two digits, 50 is 1950 and 49 is 2049
_YEARS = range(1900, 2201)
_EPOCH = datetime.date(1970, 1, 1)
_EPOCH_DAY = _EPOCH.toordinal()
_SERIALS = range(10_000, 80_000)  # a spreadsheet's dates, 1927 to 2119
_SERIAL_EPOCH = 25_569
_DAYS_TO_1904 = 1_462
_ISO_DATE = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")
_MONTH_NAMES = (
    "jan|ene|gen feb|fev|fév mar|mär|mrz|mrt apr|avr|abr may|mai|mei|mag jun|juin|giu jul|juil|lug "
    "aug|aoû|aou|ago sep|set oct|okt|ott|out nov dec|déc|dez|dic"
)
_MONTH = "(?:" + "|".join(f"({names})" for names in _MONTH_NAMES.split()) + ")"
_MONTH_WORD = re.compile(
    rf"(?<![^\W\d_]){_MONTH}(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember|v|r|s|l|z)?\.?(?![^\W\d_])"
)
_FILLER = re.compile(
    r"(?<![^\W\d_])(?:accident|acc|origin|underwriting|policy|report|calendar|fiscal|development"
    r"|dev|lag|age|delay|period|valuation|as|at|of|end|ending|ended|ay|uy|uwy|uw|py|yoa|cy|fy|ye"
    r"|dy|d|x|cum|cumulative|incremental|paid|incurred|reported|years?|yrs?|y|months?|mths?|mos?"
    r"|quarters?|qtrs?|later|after|the|(?:un)?audited|restated|(?:and|or) (?:over|more))"
    r"(?![^\W\d_])\.?"
)
_CARDINALS = "one two three four five six seven eight nine ten eleven twelve thirteen fourteen"
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_NUMBER_WORDS = {
    word: str(number)
    for series in (f"{_CARDINALS} fifteen sixteen seventeen eighteen nineteen twenty", _ORDINALS)
    for number, word in enumerate(series.split(), start=1)
}
# A line number before a year, a footnote mark, or the year in "N+1".
_MARKS = re.compile(r"^\(?\d\d?[.)] +(?=\d{4}$)|(?<=\w) ?[(\[]\w[)\]]$|[¹²³⁴†‡]+$|^[nt] ?(?=\+)")
_FIRST_AGE = re.compile(r"(?:(?:at|by) )?(?:the )?end of (?:the )?(?:[a-z]+ )?(?:year|period)\W*")
_INTERVAL = re.compile(r"(0+|[1-9][0-9]{0,2}) ?m? ?(?:-|to|→) ?([1-9][0-9]{0,2}) ?m?")
_BIN = re.compile(r"^[(\[](\d+), ?(\d+)[)\]]$")  # as pandas and R name an interval
_ULTIMATE = re.compile(r"(?i)9{3,}(?:\.0| \w+)?|(?:2261|9999)(?:-12-31.*)?|ult\.?|inf|∞")


@dataclass(frozen=True, eq=False)
class Times:
    """A column of labels, all read in one way.

    Attributes:
        kind: A key of `PERIOD_MONTHS`, "date" or "number".
        values: Each period's first month, each date's days since 1970, or each number.
        labels: The different labels, as written.
        codes: Each entry's position in `labels`.
    """

    kind: str
    values: Array
    labels: list[str]
    codes: Indices

    def label(self, entry: int | np.integer) -> str:
        return self.labels[self.codes[entry]]

    def take(self, entries: Mask | Indices) -> "Times":
        return replace(self, values=self.values[entries], codes=self.codes[entries])

    @cached_property
    def seen(self) -> "Times":
        """One entry for each different label that is in use, in order of time."""
        entries = np.full(len(self.labels), -1)
        entries[self.codes] = np.arange(len(self.codes))
        entries = entries[entries >= 0]
        return self.take(entries[np.argsort(self.values[entries])])

    def months(self, days_later: int = 0) -> Indices:
        """The month in which each date falls or each period starts, as `month_number` counts."""
        if self.kind != "date":
            return self.values.astype(np.intp)
        days = (self.seen.values.astype(np.intp) + days_later).astype("datetime64[D]")
        return self.spread(days.astype("datetime64[M]").astype(np.intp) + 12 * _EPOCH.year)

    def spread(self, values: Indices) -> Indices:
        """A value for each entry, from one for each of `seen`."""
        by_label = np.zeros(len(self.labels), dtype=np.intp)
        by_label[self.seen.codes] = values
        return by_label[self.codes]

    def nearest_ends(self) -> Indices:
        """The month just after the end of a month that is nearest to each date."""
        return self.months(15)

    def on_firsts(self) -> bool:
        return bool((self.seen.months(-1) < self.seen.months()).all())

    def on_month_ends(self) -> bool:
        # Systems often ignore leap years, and give 28 February.
        months, next_day, day_after = (self.seen.months(days) for days in range(3))
        return bool(((next_day > months) | ((day_after > months) & (months % 12 == 1))).all())

    def on_period_boundaries(self) -> bool:
        """Whether the labels are periods or their ends, not the days when things happened."""
        return self.kind != "date" or self.on_month_ends() or self.on_firsts()


def is_time(label: str) -> bool:
    return bool(readings(label))


def is_ultimate_age(label: str) -> bool:
    """Whether an age or a date stands for the ultimate, as reserving programs export it."""
    return bool(_ULTIMATE.fullmatch(label))


def time_in(label: str) -> tuple[str, str]:
    """The longest label of time among other words, and the rest: "72" and "(latest)"."""
    parts = [part.span() for part in re.finditer(r"[0-9]+|[^\W\d_]+", label[:200])]
    spans = [(first[0], last[1]) for k, first in enumerate(parts) for last in parts[k : k + 5]]
    timed = [(start, stop) for start, stop in spans if is_time(label[start:stop])]
    # A date says more than a number beside it, as in "2023 (9 months)".
    start, stop = max(
        timed,
        key=lambda span: ("number" not in readings(label[slice(*span)]), span[1] - span[0]),
        default=(0, 0),
    )
    return label[start:stop], f"{label[:start]} {label[stop:]}".strip()


def in_sequence(labels: list[str]) -> bool:
    """Whether labels are successive periods or ages, as amounts could not be by chance."""
    kind = likeliest_kind(labels)
    values = np.array([readings(label).get(kind, np.nan) for label in labels])
    if len(values) < 2 or np.isnan(values).any():
        return False
    steps = (
        np.diff(values) if kind in ("number", "coded", *PERIOD_MONTHS) else np.diff(values) / 30.4
    )
    step = abs(np.round(steps[0]))
    is_early = kind != "number" or (values.min() <= 12 and len(values) > 2)
    return bool(np.ptp(steps) < 0.2 and step in (1, 3, 6, 12) and is_early)


def end_of(label: str) -> int | None:
    """The month just after a lone date or period, if it can be read as only one."""
    found = readings(label)
    days = {found[kind] for kind in ("day-first", "month-first") if kind in found}
    if len(days) == 1:
        date = Times("date", np.array([*days], dtype=float), [label], np.zeros(1, dtype=np.intp))
        return int(date.nearest_ends()[0])
    kind = next((kind for kind in PERIOD_MONTHS if kind in found and kind != "fiscal"), None)
    return None if kind is None else int(found[kind]) + PERIOD_MONTHS[kind]


def read_times(
    columns: dict[str, Labels], rows: Indices, needed: Mask, day_first: bool | None, log: Log
) -> list[Times]:
    """Columns of labels, by what to call them. All their dates are read in the same order."""
    order = _date_order(list(columns.values()), rows, day_first, log)
    return [_times(what, *columns[what], order, rows, needed, log) for what in columns]


def likeliest_kind(labels: list[str], order: str = "day-first") -> str:
    """The reading that suits most of the labels."""
    suited = _suited(labels)
    suited["month-first" if order == "day-first" else "day-first"] = 0
    if suited["coded"] == suited["month"] > 4:
        quarters = {readings(label)["coded"] % 12 for label in labels if "coded" in readings(label)}
        if len(quarters) == 4:
            return "coded"
    return max(_KINDS, key=lambda kind: suited[kind] * (kind != "coded"))


def _suited(labels: list[str]) -> Counter[str]:
    return Counter(itertools.chain.from_iterable(map(readings, labels)))


def _times(
    what: str, labels: list[str], codes: Indices, order: str, rows: Indices, needed: Mask, log: Log
) -> Times:
    kind = likeliest_kind(labels, order)
    # Among dates, a spreadsheet may have lost the format of some cells.
    other = "serial" if kind == order else kind
    known = [x[kind] if kind in x else x.get(other, np.nan) for x in map(readings, labels)]
    if log.sheet.from_1904 and other == "serial":
        serials = (order not in readings(label) for label in labels)
        known = [x + _DAYS_TO_1904 * serial for x, serial in zip(known, serials, strict=True)]
    values = np.array(known, dtype=float)[codes]
    example = next((label for label, x in zip(labels, known, strict=True) if x == x), "1990")

    def unreadable(k: int) -> str:
        if not (label := labels[codes[k]]):
            return f"the {what} is blank. Fill it in, or delete the row."
        return (
            f"the {what} {quoted(label)} cannot be read as {quoted(example)} is. Correct it, or "
            "delete the row."
        )

    log.refuse(rows, np.isnan(values) & needed, unreadable)
    if kind == "serial":
        log.note(f"Each {what} such as {example} was read as a spreadsheet's number for a date.")
    kind = "quarter" if kind == "coded" else "date" if kind in (order, "serial") else kind
    return Times(kind, values, labels, codes)


def _date_order(columns: list[Labels], rows: Indices, day_first: bool | None, log: Log) -> str:
    if day_first is not None:
        return "day-first" if day_first else "month-first"
    year_last = [label for labels, _ in columns for label in labels if not label[:4].isdigit()]
    if not year_last:
        return "day-first"
    suited = _suited(year_last)
    if suited["day-first"] != suited["month-first"]:
        return max("day-first", "month-first", key=suited.__getitem__)
    for labels, codes in columns:
        for code, found in enumerate(map(readings, labels)):
            if found.get("day-first") != found.get("month-first"):
                raise unsettled(
                    f"{log.sheet.at(rows[np.argmax(codes == code)])}: the dates, such as "
                    f"{quoted(labels[code])}, do not show whether the day or the month comes "
                    "first.",
                    Choice("If the day does", {"day_first": True}),
                    Choice("If the month does", {"day_first": False}),
                )
    return "day-first"


@lru_cache(maxsize=100_000)
def readings(label: str) -> dict[str, float]:
    """Every way to read a label, by kind."""
    if len(label) > 60:
        return {}
    if iso := _ISO_DATE.fullmatch(label):
        return _date(*iso.groups())
    text = _MARKS.sub("", re.sub(CLOCK, "", " ".join(label.split())).lower())
    text = _BIN.sub(r"\1-\2", text)
    if re.search(r"\b(?:later|after|end of)\b", text):  # as published accounts give ages
        text = " ".join(_NUMBER_WORDS.get(word, word) for word in text.split())
        text = _FIRST_AGE.sub("0", text) if _FIRST_AGE.fullmatch(text) else text
    if grouped := re.fullmatch(r"([12])[,.' ]([019][0-9]{2})(?:[.,]00?)?", text):
        # A year that was formatted as an amount.
        return _period("year", grouped[1] + grouped[2]) | _from_digits(text)
    if re.fullmatch(r"[0-9](?:\.[0-9]+)?e\+?0?[0-9]", text):
        text = f"{float(text):.10g}"
    text = re.sub(r"^fy ?(\d\d)$", lambda match: str(_year(match[1])), text)
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text)
    text = _FILLER.sub(" ", text).strip(" _:'*()+&").removeprefix("- ").removesuffix(" -")
    if (span := _INTERVAL.fullmatch(" ".join(text.split()))) and int(span[1]) < int(span[2]):
        start, stop = map(int, span.groups())  # 0-11 ends at 12 months, as 0-12 and 1-12 do
        return {"number": stop + (stop - start in (2, 5, 11) and not start % (stop + 1 - start))}
    if month := _MONTH_WORD.search(text):
        others = f"{text[: month.start()]} {text[month.end() :]}"
        return _with_named_month(month.lastindex or 0, others)
    return _from_digits(text) or _from_parts(text) or _from_separated(text)


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) != 2 else year + (1900 if year >= FIRST_SHORT_YEAR else 2000)


def _period(kind: str, year: str, part: int = 1) -> dict[str, float]:
    months = PERIOD_MONTHS.get(kind, 3)
    if _year(year) not in _YEARS or not 1 <= part <= 12 // months:
        return {}
    return {kind: 12 * _year(year) + (part - 1) * months}


def _date(year: str, month: str | int, day: str) -> dict[str, float]:
    try:
        date = datetime.date(_year(year), int(month), int(day))
    except (ValueError, OverflowError):
        return {}
    days = date.toordinal() - _EPOCH_DAY
    return {"day-first": days, "month-first": days} if date.year in _YEARS else {}


def _with_named_month(month: int, others: str) -> dict[str, float]:
    if not re.fullmatch(r"[-0-9 ,./']*", others):
        return {}
    match re.findall(r"[0-9]+", others):
        case [year]:
            return _period("month", year, month)
        case [year, day] if len(year) == 4:
            return _date(year, month, day)
        case [day, year]:
            return _date(year, month, day)
    return {}


def _from_digits(text: str) -> dict[str, float]:
    """3, 0.75, 1990, 19903, 199007, 19900731, or a spreadsheet's number for a date."""
    if not (match := re.fullmatch(r"(?:d?q|m)?[ _]?(([0-9]{1,8})(?:[.,]([0-9]+))?) ?[mq]?", text)):
        return {}
    number, digits = float(match[1].replace(",", ".")), match[2]
    if number <= MAX_PERIODS:
        return {"number": number}
    if match[1] != text:
        return {}
    found: dict[str, float] = (
        {"serial": int(number) - _SERIAL_EPOCH} if int(number) in _SERIALS else {}
    )
    if not number.is_integer():
        return found
    year, rest = digits[:4], digits[4:]
    match len(rest):
        case 0:
            return _period("year", year)
        case 1:
            return found | _period("quarter", year, int(rest))
        case 2:
            return _period("month", year, int(rest)) | _period("coded", year, int(rest))
        case 4:
            return _date(year, rest[:2], rest[2:])
    return {}


def _from_parts(text: str) -> dict[str, float]:
    """1990Q3, Q3 1990, 3Q90, 1990-H2 or 1990M07."""
    kinds = {"q": "quarter", "t": "quarter", "h": "half-year", "s": "half-year", "m": "month"}
    year, letter, gap = r"(?P<year>[0-9]{4}|[0-9]{2})", r"(?P<letter>[qthsm])", r"[-_/.' ]*"
    for pattern in (
        rf"{year}{gap}{letter} ?(?P<part>[0-9]{{1,2}})",
        rf"{letter}(?P<part>[0-9]){gap}{year}",
        rf"(?P<part>[0-9]){letter}{gap}{year}",
    ):
        if match := re.fullmatch(pattern, text):
            return _period(kinds[match["letter"]], match["year"], int(match["part"]))
    return {}


def _from_separated(text: str) -> dict[str, float]:
    """1990/91, 1990-07, 07/1990, 31.07.1990 or 7/31/90."""
    if not re.fullmatch(r"[0-9]+(?: ?[-/._ ] ?[0-9]+){1,2}", text):
        return {}
    match re.findall(r"[0-9]+", text):
        case [year, after] if len(year) == 4:
            spans = after in (str(int(year) + 1), str(int(year) + 1)[2:])
            found = _period("month", year, int(after))
            found |= _period("coded", year, int(after)) if found else {}
            return found | (_period("fiscal", year) if spans else {})
        case [month, year] if len(year) == 4:
            return _period("month", year, int(month))
        case [year, after] if "/" in text and len(year) == len(after) == 2:
            return _period("fiscal", year) if (int(year) + 1) % 100 == int(after) else {}
        case [year, month, day] if len(year) == 4:
            return _date(year, month, day)
        case [first, second, year]:
            days, months = _date(year, second, first), _date(year, first, second)
            if "." in text and days:  # dates with points are never written month first
                return days
            days.pop("month-first", None)
            months.pop("day-first", None)
            return days | months
    return {}
