"""What headings and titles mean, in the wordings that actuaries use."""

import re
import unicodedata
from functools import lru_cache

MEASURES = ("paid", "incurred", "outstanding", "reported_count", "closed_count")

_PERIOD = r"(?:year|yr|half ?year|half|quarter|qtr|month|mth|mo|period|date|dt)"
_ORIGIN = (
    r"(?:accident|acc|origin|underwriting|uw|u w|policy|loss|occurrence|occ|incident|injury|event"
    r"|inception|cohort|exposure|treaty|contract|incurred|incurral|service|damage|claim)"
)
_PAYMENT = r"(?:payment|paid|pay|transaction|trans|txn|book(?:ing|ed)|post(?:ing|ed)|accounting)"
_COUNT = (
    r"(?:(?:\b|claims?)counts?\b|\b(?:cnt|qty|anzahl|nombre|numero|aantal)\b"
    r"|\b(?:numbers?|nos?|num|nbr|nb|nr|n) (?:of )?(?:cl|rep|noti|set|pa[iy])"
    r"|\b(?:claims|paid|payments|closed|settled|reported) (?:by )?(?:numbers?|nos?|num|nbr|nb|nr)$)"
)
_PAID = (
    r"paiement|reglement|\b(?:paye|regle)e?s?\b|zahlung|gezahlt|bezahlt|\bpag(?:os|ad|at|ament)"
    r"|betaal|betaling|betal[dt]"
)
_INCURRED = r"incur|\breported\b|\bcharges?\b|aufwand|aufwendung|incorrid|schadelast"
_RESERVES = r"outstanding|\bo ?s\b|rbns|ruckstellung|\b(?:reservas|riserv[ae]|psap)\b"
_IBNR = r"incurred but not (?:\w+ )?reported"

_SEGMENT = (
    r"(?:line|lob|class|segment|company|entity|portfolio|product|region|state|currency|ccy|peril"
    r"|cover|coverage|group|grcode|grname|branch|country|business|territory|basis|scheme|fund)"
)
_RATIO = (
    r"\bratios?\b|\bfactors?\b|\b(?:[lc]dfs?|[upi]?lrs?|pct|s p|l r|per 100)\b|(?<!\d )percent"
    r"|\bage to age\b|\blink\b|\b(?:taux|facteurs?|coefficients?|proportions?)\b|faktor|quote\b"
    r"|(?:paid|incurred|claims|losses) (?:to|over) (?:\w+ )?premium"
)
_DERIVED = (
    rf"{_RATIO}|ultimate|\bult\b|ibn[er]|bulk|average|\bavg\b|expected|project(?:ed|ion)|posted"
    r"|severit|frequenc|best estimate|\bper claim\b"
)
_POLICY_TERM = r"^(?!.*(?:paid|incurred|loss)).*(?:deductible|excess|\blimit|sum insured|retention)"
_MONEY = r"\b(?:amounts?|amt|values?|loss(?:es)?|costs?|montants?|betrag|importe?|usd|eur|gbp)\b"
_PLAIN = (  # the words that may stand in the title of any table
    rf"{_MONEY}|\b(?:the|of|to|by|and|in|at|as|per|claims?|paid|incurred|reported|cum\w*|incr\w*"
    r"|dev\w*|selected|estimate[ds]?|triangles?|table|exhibit|sheet|accident|years?|size|\d+)\b"
)

# The first match decides, so the narrower wordings come first.
_ROLES = {
    "label": r"^(?:(?:claim|policy|trans|transaction|txn|payment|cheque|row|record|file) ?)?"
    r"(?:id|no|nr|num|number|ref|reference|index|key)$"
    r"|^(?:claim|policy|claimant|insured|payee)$"
    r"|\b(?:description|comments?|notes?|remarks?|status)$"
    r"|\b(?:first|last|final|prev|previous)\b.*\bdate\b",
    "segment": rf"^(?!.*(?:paid|incurred|premium)).*\b{_SEGMENT}(?: (?:id|no|code|name))?$",
    "origin": r"^(?:ay|aq|uy|uwy|py|yoa|dol)\b|^(?:accident|cohort)$|\borigine?\b"
    rf"|\b{_ORIGIN} ?{_PERIOD}s?\b|\b{_PERIOD} of (?:{_ORIGIN}|account)"
    r"|^period start|\byears? in which\b"
    r"|survenance|souscription|ocurrencia|accadimento|(?:anfall|schaden|zeichnungs)jahr|schadejaar",
    "development": r"\b(?:dev|devt|dy|dq|cy|lag|delay|maturity|elapsed|calendar|snapshot)\b"
    rf"|^(?:age|duration|months|quarters)(?: in)?(?: {_PERIOD}s?)?$|^as ?(?:at|of)(?: {_PERIOD})?$"
    rf"|\bdevelop(?!ed)|valuation|\b(?:dev|val|eval|cal|calendar|{_PAYMENT}) ?{_PERIOD}s?\b"
    rf"|\b{_PERIOD} (?:of )?{_PAYMENT}|^eval$|abwicklung|desarrollo|sviluppo|ontwikkeling",
    "period": rf"^(?:(?:report|reported|reporting|notification|fiscal|financial) ?)?{_PERIOD}$"
    r"|^(?:fy|ry|annee|jahr|ano|anno|jaar|period (?:from|begin)|year end|evaluated|valued \w+)$"
    r"|^(?:start|extract|run|data) date$",
    "derived": rf"{_DERIVED}|\bper\b|(?<!\d )percent|^(?:paid )?share(?: paid)?$",
    "side": r"ceded|^(?!.*net of).*(?:recover|salvage|subrog)|\bopen\b"
    rf"|{_POLICY_TERM}"
    r"|^(?!.*(?:loss|claim|indemnity)).*(?:\b[au]?lae\b|expense|\bdcc\b|\bfees?\b)",
    "exposure": r"premium|\bprem\b|earnedprem|exposure|\b(?:[gn]?ep|[gn]wp|prim[ae]s?)\b|pramie",
    "closed_count": rf"^(?=.*{_COUNT}).*(?:closed|settled|pa[iy]|finali[sz]ed|{_PAID})"
    r"|^closed(?: claims)?$",
    "reported_count": _COUNT,
    "incurred": _INCURRED,
    "outstanding": rf"{_RESERVES}|reserves?\b|\bcase\b|unpaid",
    "paid": rf"paid|\bpayments?$|\bpayments? (?:amount|amt)|{_PAID}",
}
_NOT = r"\b(?:(?:non|not|nicht|no) ?|un|de|dis)a?[ck]+um(?:ul\w*|\b)|\b(?:de|un) cumulated"
_BASES = {
    True: r"\bcum(?:ul|paid|inc|\b)|kumul|acumul|(?<!year )(?<!up )\bto date\b|\bitd\b",
    False: r"\bin[ck]r(?:ement|\b)|movement|\bchange in\b|\bin (?:the )?period\b",
}
_UNITS = {
    6: r"half|semest|halbjahr",
    1: r"month|\bm(?:ths?|os?|m)?\b|mois|monat|\bmes\b",
    3: r"quarter|\bqtrs?\b|\bd?q\b|quartal|trimest",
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
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])", " ", plain.replace("%", " percent ").replace("#", " no ")
    )
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


@lru_cache(maxsize=4096)
def role(heading: str) -> str:
    """What a column so headed holds: a key of `_ROLES`, or "" if the wording is not known."""
    text = words(heading[:100])
    if len(text.split()) > 8 or re.fullmatch(r"#\S+[!?]", heading):  # a sentence, or #REF!
        return ""
    return next((name for name, pattern in _ROLES.items() if re.search(pattern, text)), "")


def measure_in(title: str) -> str | None:
    """The one measure that a title mentions."""
    beside = rf"\b(?:{_PAYMENT}|incurred) {_PERIOD}|\breported at\b|\byears? in which.*"
    text = re.sub(r"reported but not \w+", "rbns", re.sub(_IBNR, "ibnr", words(title)))
    text = re.sub(beside, "", text)
    for count in ("closed_count", "reported_count"):
        if re.search(_ROLES[count], text):
            return count
    # "Reserve" alone is left out, since any triangle may come from a reserve review.
    patterns = {
        "paid": rf"\bpaid|\bpayments\b|{_PAID}",
        "incurred": _INCURRED,
        "outstanding": rf"{_RESERVES}|\bcase (?:reserve|estimate)",
    }
    found = [name for name, pattern in patterns.items() if re.search(pattern, text)]
    if found == ["incurred", "outstanding"]:  # "incurred, with case reserves"
        return "incurred"
    return found[0] if len(found) == 1 else None


def says_derived(title: str) -> bool:
    """Whether a title speaks of something that is worked out from claims. It may be a mere name."""
    return bool(re.search(_DERIVED, _subject(title)))


def _subject(title: str) -> str:
    """A title less its asides, as in "Paid and link ratios" or "Incurred, excluding IBNR"."""
    text = re.sub(
        r"\b(?:[ei][xn]cl?\w*|ex|without|net of|before) (?:ibn\w+|bulk)", "", words(title)
    )
    return re.sub(r"(paid|incurred|claims|losses) (?:with|and) (?!paid|inc|alloc).*", r"\1", text)


def says_only_derived(title: str, besides: str) -> bool:
    """Whether a title, less the words of another, has no word that could name a segment."""
    own = " ".join(word for word in words(title).split() if word not in words(besides).split())
    left = re.sub(_PLAIN, "", re.sub(rf"\w*(?:{_DERIVED})\w*", "", own))
    return says_derived(own) and not left.strip() and own not in ("bulk", "link")


def says_ratio(title: str) -> bool:
    return bool(re.search(_RATIO, _subject(title)))


def says_money_unit(text: str) -> bool:
    return bool(re.search(r"(?i)[$£€¥]|\b(?:000s?|usd|eur|gbp|millions?|thousands?)\b", text))


def says_money(text: str) -> bool:
    return says_money_unit(text) or bool(re.search(_MONEY, words(text)))


def is_plain(heading: str) -> bool:
    """Whether a heading has only the usual words for claim amounts."""
    return not re.sub(
        rf"{_PLAIN}|\b(?:net|gross|total|date|payments?)\b", "", words(heading)
    ).strip()


def says_only_money(heading: str) -> bool:
    return says_money(heading) and is_plain(heading)


def says_reserve(text: str) -> bool:
    """Whether a row so described sets or changes a case reserve."""
    plain = re.sub(r"\b(?:from|against|out of) .*", "", words(text))  # "Payment from reserve"
    if re.search(rf"{_RESERVES}|reserv|provision|unpaid|accrual|\boslr\b", plain):
        return True
    return bool(re.search(r"\b(?:res|rsv|case|est)\b|estimat", plain)) and not says_payment(text)


def says_policy_term(heading: str) -> bool:
    return bool(re.search(_POLICY_TERM, words(heading)))


def says_payment(text: str) -> bool:
    return bool(re.search(rf"\b(?:paid|pay|pmt|settle|cheque|check)|{_PAID}", words(text)))


def says_cumulative(text: str) -> bool | None:
    """True or False if the text says that amounts are cumulative or incremental, and not both."""
    text = re.sub(r"\b(?:non|not) incr\w*", "cumulative", words(text))
    text = re.sub(_NOT, "incremental", text)
    found = [basis for basis, pattern in _BASES.items() if re.search(pattern, text)]
    return found[0] if len(found) == 1 else None


def unit_in(text: str) -> int | None:
    """The months in the period that a heading such as "Lag (quarters)" mentions."""
    return next((months for months, unit in _UNITS.items() if re.search(unit, words(text))), None)


def is_payment_date(heading: str) -> bool:
    return bool(re.search(_PAYMENT, words(heading)))


def is_total(text: str) -> bool:
    return bool(re.fullmatch(_TOTAL, words(text)))


def may_be_total(text: str) -> bool:
    """Whether a segment's name suggests that it holds the others."""
    whole = r"\b(?:all|combined|overall|whole|aggregate|consolidated|tous|toutes|alle|ensemble)\b"
    return bool(re.search(rf"{_TOTAL}|{whole}|\bgross\b", words(text)))


def is_summary(text: str) -> bool:
    """Whether a row so labelled is worked out from the others, as a total or an average is."""
    return bool(re.search(_SUMMARY, words(text[:100])))


def is_prior(text: str) -> bool:
    """Whether a row so labelled lumps together all the origins before the first."""
    is_worded = re.search(r"\b(?:prior|pre|before|earlier)\b", words(text))
    return bool(is_worded or re.match(r"<[^>]*$", text))


def find_heading(headings: list[str], name: str) -> int | None:
    """The column of that name, whatever its case and punctuation."""
    if name in headings:
        return headings.index(name)
    plain = [words(heading).replace(" ", "") for heading in headings]
    wanted = words(name).replace(" ", "")
    return plain.index(wanted) if wanted and wanted in plain else None
