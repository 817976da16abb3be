"""Whether amounts are cumulative or incremental."""

import re
from dataclasses import replace

import numpy as np

from bayesres.arrays import divide
from bayesres.notes import listing
from bayesres.readers.account import Choice, unsettled
from bayesres.readers.options import ReadingOptions
from bayesres.readers.parsing.heading_terms import says_cumulative, words
from bayesres.readers.read_log import Log
from bayesres.readers.sheet import quoted
from bayesres.readers.tables.claim_columns import Course
from bayesres.readers.tables.column_roles import UNNAMED
from bayesres.readers.tables.entries import Entries
from bayesres.readers.time_axes.timeline import Timeline

Bases = dict[str, bool | None]  # whether each measure is cumulative, if that is known

_MIN_LINK_RATIOS = 6
# The most that cumulative amounts may fall, as a share of their size, and the least of their peak
# that they may keep. Case reserves are often released, so incurred claims get more room.
_PAID_BOUNDS, _INCURRED_BOUNDS = (0.02, 0.85), (0.06, 0.6)
_PAST_PEAK = 60  # months, by which increments should have begun to fall
_CHOICES = (
    Choice("If they are incremental", {"cumulative": False}),
    Choice("If they are cumulative", {"cumulative": True}),
)


def stated_bases(headings: dict[str, str], title: str, declared: bool | None, log: Log) -> Bases:
    """What the user says of each measure, or else its heading, or else the title."""
    worded: Bases = {}
    for measure, heading in headings.items():
        said = [says_cumulative(text) for text in (heading, *reversed(title.split("; ")))]
        worded[measure] = next((basis for basis in said if basis is not None), None)
    if declared is not None and (not declared) in worded.values():
        log.warn(
            f"The amounts were read as {_name(declared)}, as asked, but the file calls them "
            f"{_name(not declared)}."
        )
    bases: Bases = worded if declared is None else dict.fromkeys(worded, declared)
    if said := [basis for basis in dict.fromkeys(bases.values()) if basis is not None]:
        reason = "as the file says" if declared is None else "as asked"
        log.facts["amounts"] = f"{' and '.join(map(_name, said))}, {reason}"
    return bases


def checked_by_amounts(
    entries: Entries,
    bases: Bases,
    headings: dict[str, str],
    title: str,
    declared: bool | None,
    log: Log,
) -> Bases:
    """The bases, where amounts that die away with age overrule a title that says "cumulative"."""
    bases, series = dict(bases), log.segment_of(entries.rows) * len(entries.origin.labels)
    is_hinted = bool(re.search("cumul|to date", words(title)))
    for name, basis in list(bases.items()):
        if name == "outstanding" or not (is_hinted if basis is None else basis):
            continue
        amounts = entries.amounts[entries.measures.index(name)]
        course = Course.of(amounts, series + entries.origin.codes, entries.development.values)
        if not course.dies_away:
            continue
        are_payments = name == "paid" or (name == UNNAMED and "reserv" not in words(title))
        what = f"{name} amounts".strip()
        if declared:
            log.belied |= {"cumulative"} if are_payments else set()
        elif are_payments and not says_cumulative(headings[name]):
            log.warn(
                f"The {what} were read as incremental, since they die away with age, although the "
                "title suggests that they are cumulative.",
                _CHOICES[1],
            )
            bases[name], log.facts["amounts"] = False, "incremental, judging by the amounts"
        elif basis and (course.kept < 0.35 or are_payments):
            text = f"{log.sheet.place}: the {what} are called cumulative, but die away with age."
            raise unsettled(text, *_CHOICES)
    return bases


def with_reserves_settled(
    entries: Entries, bases: Bases, headings: dict[str, str], options: ReadingOptions, log: Log
) -> tuple[Entries, Bases]:
    """Beside incremental claims, case reserves could be either balances or movements."""
    others = {measure: basis for measure, basis in bases.items() if measure != "outstanding"}
    if others == bases or not others:
        return entries, bases
    if options.reserves in ("balances", "movements"):
        return entries, bases | {"outstanding": options.reserves == "balances"}
    if options.reserves is None:
        heading = headings.get("outstanding", "")
        if False not in others.values() or says_cumulative(heading) is False:
            return entries, bases
        log.warn(
            f"The case reserves under {quoted(heading.strip())} were not used, since they could "
            "be balances or the changes in them.",
            Choice("If they are balances", {"reserves": "balances"}),
            Choice("If they are changes", {"reserves": "movements"}),
        )
    kept = [entries.measures.index(measure) for measure in others]
    amounts, dashes = entries.amounts[kept], entries.dashes[kept]
    if False in others.values():  # a row with only a reserve still shows its claim and its date
        amounts = np.where(entries.valued & np.isnan(amounts).all(axis=0), 0.0, amounts)
    return replace(entries, measures=list(others), amounts=amounts, dashes=dashes), others


def check_bases(line: Timeline, bases: Bases, declared: bool | None, log: Log) -> None:
    """Refuse measures of unknown basis unless they are plainly cumulative.

    They are never taken as incremental on their looks, since case reserves look the same.
    """
    incremental = [measure for measure, basis in bases.items() if basis is False]
    old_enough = (line.ends - line.starts)[line.entries.valued].max() >= _PAST_PEAK
    builds_up = any(_builds_up(line, measure, log) for measure in incremental)
    if builds_up and old_enough and declared is None:
        text = f"{log.sheet.place}: the amounts are called incremental, but hardly ever fall."
        raise unsettled(text, *_CHOICES[::-1])
    if builds_up and old_enough:
        log.belied.add("cumulative")
        log.warn(
            "The amounts were read as incremental, but they hardly ever fall with age. If they "
            "are cumulative, the reserve is far too high."
        )
    unknown = [name for name, basis in bases.items() if basis is None and name != "outstanding"]
    if not unknown or _makes_no_difference(line):
        return
    verdicts = {measure: _builds_up(line, measure, log) for measure in unknown}
    falling = [measure for measure in unknown if verdicts[measure] is False]
    # Incurred claims may be wild beside cumulative payments, and still be cumulative.
    if verdicts.get("paid") and falling == ["incurred"] and _mostly_above_paid(line):
        falling = []
    if falling or not any([*verdicts.values(), *bases.values()]):
        doubt = (
            f"{falling[0] or 'claim'} amounts often fall with age, so may be incremental"
            if falling
            else "amounts are too few to show whether they are cumulative"
        )
        raise unsettled(f"{log.sheet.place}: the {doubt}.", *_CHOICES[:: 1 if falling else -1])
    log.facts.setdefault("amounts", "cumulative, judging by the amounts")
    said = [measure for measure in bases if bases[measure] is not None]
    which = f"{listing(unknown)} amounts" if said else "amounts"
    log.note(f"The {which} were taken to be cumulative, since they build up with age.")


def _name(cumulative: bool) -> str:
    return "cumulative" if cumulative else "incremental"


def _makes_no_difference(line: Timeline) -> bool:
    ages = (line.ends - line.starts)[line.entries.valued]
    return bool(np.ptp(ages) == 0 or not line.entries.nonzero.any())


def _mostly_above_paid(line: Timeline) -> bool:
    amounts = dict(zip(line.entries.measures, line.entries.amounts, strict=True))
    return bool(np.nansum(amounts["incurred"]) >= np.nansum(amounts["paid"]))


def _builds_up(line: Timeline, measure: str, log: Log) -> bool | None:
    """Whether a measure rises and stays up, as only a total does. None if too little is seen."""
    amounts, earlier, later = line.neighbours(measure, log)
    linked = line.ends[earlier] < line.ends[later]
    earlier, later = earlier[linked], later[linked]
    sign = -1 if np.nansum(amounts) < 0 else 1  # as a ledger may show claims
    opening, closing = sign * amounts[earlier], sign * amounts[later]
    ages = (line.ends - line.starts)[later]
    fallen = divide(np.maximum(opening - closing, 0).sum(), np.abs(opening).sum(), 0.0)
    with np.errstate(over="ignore"):  # from an amount such as 1e-320
        factors = divide(np.bincount(ages, closing, 1), np.bincount(ages, opening, 1), 1.0)
    level = np.cumsum(np.log(np.clip(factors, 1e-9, 1e30)))
    max_fallen, min_kept = _INCURRED_BOUNDS if measure == "incurred" else _PAID_BOUNDS
    if fallen > max_fallen or level[-1] - level.max() < np.log(min_kept):
        return False
    return True if np.count_nonzero(opening) >= _MIN_LINK_RATIOS else None
