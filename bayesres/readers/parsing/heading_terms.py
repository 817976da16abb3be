"""What headings and titles mean, in the wordings that actuaries use."""

import re
import unicodedata
from functools import lru_cache

MEASURES = ("paid", "incurred", "outstanding", "reported_count", "closed_count")

_PERIOD = r"(?:year|yr|half ?year|half|quarter|qtr|month|mth|period|date|dt)"
_ORIGIN = (
    r"(?:accident|acc|origin|underwriting|uw|u w|policy|loss|occurrence|incident|injury|event"
    r"|inception|cohort|exposure|treaty|contract|incurred|incurral|service|damage)"
)
_PAYMENT = r"(?:payment|paid|pay|transaction|trans|txn|book(?:ing|ed)|post(?:ing|ed)|accounting)"
_COUNT = (
    r"(?:(?:\b|claims?)counts?\b|\bcnt\b|\b(?:number|no|num|nbr|nb|n) (?:of )?(?:cl|rep|noti|set))"
)

_SEGMENT = (
    r"(?:line|lob|class|segment|company|entity|portfolio|product|region|state|currency|ccy|peril"
    r"|cover|coverage|group|grcode|grname|branch|country|business|territory|basis|scheme|fund)"
)
_DERIVED = (
    r"ultimate|\bult\b|ibn[er]|bulk|\bratios?\b|factor|\b[lc]dfs?\b|percent|\bpct\b|average"
    r"|\bavg\b|expected|projected|posted|severity|frequency|\bage to age\b|\blink\b"
)

# The first match decides, so the narrower wordings come first.
_ROLES = {
    "label": r"^(?:(?:claim|policy|trans|transaction|txn|payment|cheque|row|record) ?)?"
    r"(?:id|no|nr|number|ref|reference|index|key)$|^(?:claim|policy|claimant|insured|payee)$"
    r"|\b(?:description|comments?|notes?|remarks?|status)$|\b(?:first|last|final)\b.*\bdate\b",
    "segment": rf"^(?!.*(?:paid|incurred|premium)).*\b{_SEGMENT}(?: (?:id|no|code|name))?$",
    "origin": r"^(?:ay|aq|uy|uwy|py|yoa|dol)\b|^(?:accident|cohort)$|\borigine?\b"
    rf"|\b{_ORIGIN} ?{_PERIOD}s?\b|\b{_PERIOD} of (?:{_ORIGIN}|account)"
    r"|survenance|souscription|ocurrencia|accadimento|(?:anfall|schaden|zeichnungs)jahr|schadejaar",
    "development": r"\b(?:dev|devt|dy|dq|cy|lag|delay|maturity|elapsed|calendar|snapshot)\b"
    rf"|^(?:age|duration|months|quarters)(?: in)?(?: {_PERIOD}s?)?$|^as ?(?:at|of)(?: {_PERIOD})?$"
    rf"|\bdevelop(?!ed)|valuation|\b(?:dev|val|eval|cal|calendar|{_PAYMENT}) ?{_PERIOD}s?\b"
    rf"|\b{_PERIOD} (?:of )?{_PAYMENT}|^eval$|abwicklung|desarrollo|sviluppo|ontwikkeling",
    "period": rf"^(?:(?:report|reported|reporting|notification|fiscal|financial) ?)?{_PERIOD}$"
    r"|^(?:fy|ry|annee|jahr|ano|anno|jaar)$",
    "derived": rf"{_DERIVED}|\bper\b",
    "side": r"ceded|^(?!.*net of).*(?:recover|salvage|subrog)|\bopen\b"
    r"|^(?!.*(?:loss|claim|indemnity)).*(?:\b[au]?lae\b|expense|\bdcc\b|\bfees?\b)",
    "exposure": r"premium|\bprem\b|earnedprem|exposure|\b(?:[gn]?ep|[gn]wp|prim[ae]s?)\b|pramie",
    "closed_count": rf"^(?=.*{_COUNT}).*(?:closed|settled|paid|finali[sz]ed)|^closed(?: claims)?$",
    "reported_count": _COUNT,
    "incurred": r"incur|\breported\b|\bcharges?\b|aufwand",
    "outstanding": r"outstanding|\bo ?s\b|reserves?\b|\bcase\b|unpaid|rbns",
    "paid": r"paid|\bpayments?$|\bpayments? (?:amount|amt)|paiements|reglements|zahlung|pagos",
}
_BASES = {
    True: r"(?<!non )\bcum(?:ul|paid|inc|\b)|kumul|acumul|(?<!year )\bto date\b|\bitd\b",
    False: r"\bincr(?:ement|\b)|\bnon ?cum|movement|\bchange in\b|\bin (?:the )?period\b",
}
_UNITS = {
    6: r"half",
    1: r"month|\bm(?:ths?|os?)?\b|mois",
    3: r"quarter|\bqtrs?\b|\bd?q\b",
    12: r"year|\byrs?\b",
}
_TOTAL = r"\b(?:sub ?|grand ?)?totals?\b|\b(?:sum|summe|gesamt|totale|totaux|totaal)\b"
_SUMMARY = (
    rf"{_TOTAL}|^all\b|\b(?:average|avg|mean|median|weighted|selected|factors?|ratios?|[lc]dfs?"
    r"|latest|check|tail|ultimate)\b"
)


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower-case words without accents or punctuation: "CumPaid_Loss" is "cum paid loss"."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain.replace("%", " percent "))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


@lru_cache(maxsize=4096)
def role(heading: str) -> str:
    """What a column so headed holds: a key of `_ROLES`, or "" if the wording is not known."""
    text = words(heading[:100])
    if len(text.split()) > 8 or re.fullmatch(r"#\S+[!?]", heading):  # a sentence, or #REF!
        return ""
    return next((name for name, pattern in _ROLES.items() if re.search(pattern, text)), "")


def measure_in(title: str) -> str | None:
    """The one measure that a title mentions, or "derived" for a table of factors or the like."""
    text = re.sub(rf"\b{_PAYMENT} {_PERIOD}|\bincurred {_PERIOD}", "", words(title))
    if re.search(_DERIVED, text):
        return "derived"
    for count in ("closed_count", "reported_count"):
        if re.search(_ROLES[count], text):
            return count
    # "Reserve" alone is left out, since any triangle may come from a reserve review.
    patterns = {
        "paid": r"\bpaid|\bpayments\b",
        "incurred": _ROLES["incurred"],
        "outstanding": r"outstanding|\bcase (?:reserve|estimate)|\bo ?s\b",
    }
    found = [name for name, pattern in patterns.items() if re.search(pattern, text)]
    if found == ["incurred", "outstanding"]:  # "incurred, with case reserves"
        return "incurred"
    return found[0] if len(found) == 1 else None


def says_cumulative(text: str) -> bool | None:
    """True or False if the text says that amounts are cumulative or incremental, and not both."""
    found = [basis for basis, pattern in _BASES.items() if re.search(pattern, words(text))]
    return found[0] if len(found) == 1 else None


def unit_in(text: str) -> int | None:
    """The months in the period that a heading such as "Lag (quarters)" mentions."""
    return next((months for months, unit in _UNITS.items() if re.search(unit, words(text))), None)


def is_payment_date(heading: str) -> bool:
    return bool(re.search(_PAYMENT, words(heading)))


def is_total(text: str) -> bool:
    return bool(re.fullmatch(_TOTAL, words(text)))


def is_summary(text: str) -> bool:
    """Whether a row so labelled is worked out from the others, as a total or an average is."""
    return bool(re.search(_SUMMARY, words(text[:100])))


def is_prior(text: str) -> bool:
    """Whether a row so labelled lumps together all the origins before the first."""
    return text.startswith("<") or bool(re.search(r"\b(?:prior|pre|before|earlier)\b", words(text)))


def find_heading(headings: list[str], name: str) -> int | None:
    """The column of that name, whatever its case and punctuation."""
    if name in headings:
        return headings.index(name)
    plain = [words(heading).replace(" ", "") for heading in headings]
    wanted = words(name).replace(" ", "")
    return plain.index(wanted) if wanted and wanted in plain else None
