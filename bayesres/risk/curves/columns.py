"""A column of terms beside columns of rates, whose headings and titles say how they are quoted."""

import re

import numpy as np

from bayesres.arrays import Array
from bayesres.errors import DataError, SettingError
from bayesres.notes import listing
from bayesres.readers.sheet import Sheet
from bayesres.risk.curves import conversions
from bayesres.risk.curves.cells import (
    Found,
    check_rising,
    filled_rows,
    have_signs,
    is_rate,
    is_term,
    rate_in,
    term_in,
    unclear_scale,
)
from bayesres.settings import check_choice

_PER_CENT = re.compile(r"%|per ?cent|\bpct\b")
_TERMS = re.compile(r"(?:term|tenor|maturity)(?: \(?(?:in )?(?:years|months|days)\)?)?")
_MAX_DECIMAL = 0.2  # the largest rate that is taken for a decimal without question
_TERM_UNITS = {r"month|\bmo(?:nate?|is|s)?\b|\bmths?\b": 12, r"\bdays?\b": 365, r"\bquarters?\b": 4}
_KINDS = {
    "forward": r"forward|\bfwds?\b|instantaneous|terminzins",
    "factor": r"discount ?factor|\bdfs?\b",
    "par": r"\bpar(?:yields?|rates?)?\b(?! (?:an|année|maturité|échéance)\b)",
    "spot": r"\bspot|\bzero|\bzc\b",
    # These are quoted at par unless they are called spot rates.
    "coupon": r"\bswaps?\b|\bytm\b|to maturity (?:yield|rate)|yield to maturity|redemption|\bcmt\b",
}
_FREQUENCIES = {
    r"continu|\bcont\b|\bcts\b|\bcc\b|force of interest|stetig": conversions.CONTINUOUS,
    r"semi|half ?year|twice a year|bond equivalent|\bbey\b": 2,
    r"quarterly (?:comp|coupon)|(?:compounded|compounding|coupons?|par\W*) quarterly": 4,
    r"monthly (?:comp|coupon)|(?:compounded|compounding|coupons?|par\W*) monthly": 12,
    r"\bannual(?:ly)?\b(?! rate)": 1,  # an annual rate may be compounded in any way
}
_ADVERBS = {1: "annually", 2: "twice a year", 4: "quarterly", 12: "monthly"}
_ABOUT_QUOTING = re.compile(r"compound|coupon|continuous|\bpar\b|\bbasis\b")


def read_columns(sheet: Sheet, curve: str | None) -> Found:
    """The only column of rates, or the one headed `curve`. Titles and footnotes may surround it."""
    rows = filled_rows(sheet)
    # A lone number above the table, such as a year, is a title.
    top = next((row for row, cells in rows.items() if sum(map(bool, cells)) > 1), 0)
    body = [row for row, cells in rows.items() if row >= top and _has_figures(cells)]
    if not body:
        raise DataError(f"{sheet.place} has no yield curve. Give a column of terms, then of rates.")
    above = [row for row in rows if row < body[0]]
    side, column, headings = _columns(sheet, rows, body, above, curve)
    # Other columns' headings say nothing of this one.
    apart = {*body, *(above[-1:] if sum(map(bool, headings)) > 2 else ())}
    titles = [sheet.name, *(" ".join(cells) for row, cells in rows.items() if row not in apart)]
    heading, titles = _words(headings[column]), [_words(title) for title in titles]

    unit = next(
        (n for word, n in _TERM_UNITS.items() if re.search(word, _words(headings[side]))), 1
    )
    terms = np.array([term_in(sheet.at(row), rows[row][side], unit) for row in body])
    values = np.array([rate_in(sheet.at(row), rows[row][column]) for row in body])
    check_rising(sheet.place, terms)
    kind = _kind(sheet, heading, titles)
    signed = have_signs(sheet.place, [rows[row][column] for row in body])
    if signed or (kind != "factor" and _in_per_cent(sheet, values, heading)):
        values /= 100
    if not (kept := terms > 0).any():
        raise DataError(f"{sheet.place} has no term above zero. Give the rates for later terms.")
    return _as_spot(sheet, terms[kept], values[kept], kind, _frequency(sheet, heading, titles))


def _has_figures(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return is_term(filled[0]) or (len(filled) > 1 and is_rate(filled[1]))


def _columns(
    sheet: Sheet, rows: dict[int, list[str]], body: list[int], above: list[int], curve: str | None
) -> tuple[int, int, list[str]]:
    """The positions of the terms and of the rates, and every column's heading."""
    columns = enumerate(zip(*(rows[row] for row in body), strict=True))
    filled = {k: cells for k, cells in columns if any(cells)}
    used = [k for k, cells in filled.items() if any(is_term(x) or is_rate(x) for x in cells)]
    used = used if len(used) > 1 else list(filled)  # remarks are passed over, but not bad rates
    headings = rows[above[-1]] if above else [""] * len(rows[body[0]])
    if len(above) and sum(map(bool, headings)) == 1 and len(used) == 2:
        headings = [" ".join(headings).strip()] * len(headings)  # a title, which speaks for both
    unnamed = [k for k in used[1:] if not headings[k] or is_term(headings[k])]
    if len(unnamed) > 1:
        raise DataError(
            f"{sheet.place} has several curves with no names, or terms across the top in neither "
            "the Bank of England's layout nor the US Treasury's. Give a column of terms, then "
            "one of spot rates."
        )
    for row in body:
        if len(used) < 2 or (len(used) == 2 and not all(rows[row][k] for k in used)):
            raise DataError(
                f"{sheet.at(row)}: a yield curve has a term and a rate in each row, and this row "
                "has 1 cell. Fill in the other, or delete the row."
            )
    side = next((k for k in used if _TERMS.fullmatch(_words(headings[k]))), used[0])
    others = [k for k in used if k != side]
    names = [headings[k] for k in others]
    if curve is None and len(others) > 1:
        raise SettingError(
            f"{sheet.place} has the columns {listing(map(repr, names))} beside its terms. Choose "
            "one with curve=, or remove the others."
        )
    if curve is None:
        return side, others[0], headings
    matches = [k for k in others if headings[k].casefold() == curve.strip().casefold()]
    if not matches:
        check_choice(f"{sheet.place}: the curve", curve, names)
    if len(matches) > 1:
        raise DataError(f"{sheet.place} has {len(matches)} columns headed {curve!r}. Keep one.")
    return side, matches[0], headings


def _words(text: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\s_.-]+", " ", text).lower()


def _kind(sheet: Sheet, heading: str, titles: list[str]) -> str:
    """What the rates are. Their own heading settles it, and failing that, the text around them."""
    for text in (heading, " / ".join(titles)):
        kinds = [kind for kind, words in _KINDS.items() if re.search(words, text)]
        if kinds[:1] == ["forward"]:
            raise DataError(
                f"{sheet.place} mentions forward rates, which may be instantaneous, or for the "
                "year before or after each term. Give spot rates, under the heading 'Spot'."
            )
        if len(set(kinds) - {"coupon"}) > 1:
            raise DataError(
                f"{sheet.place} does not say clearly what its rates are. Head them 'Spot', "
                "'Par, annual', 'Par, semi-annual' or 'Discount factor'."
            )
        if kinds:
            return kinds[0].replace("coupon", "par")
    return "spot"


def _frequency(sheet: Sheet, heading: str, titles: list[str]) -> float | None:
    """How often a year interest is compounded or coupons are paid, if the file says."""
    text, found = " / ".join([heading, *filter(_ABOUT_QUOTING.search, titles)]), []
    for words, frequency in _FREQUENCIES.items():
        text, count = re.subn(rf"(?:{words})(?: ?annual(?:ly)?)?", "", text)
        found += [frequency] * bool(count)
    if len(found) > 1:
        raise DataError(
            f"{sheet.place} mentions more than one way of compounding. State only the one that "
            "applies, in the heading of the rates."
        )
    return found[0] if found else None


def _in_per_cent(sheet: Sheet, values: Array, heading: str) -> bool:
    # A workbook shows 3% and stores 0.03, so a heading alone does not settle it.
    large = bool(np.abs(values).max() > _MAX_DECIMAL)
    if large != bool(_PER_CENT.search(heading)):
        raise unclear_scale(sheet.place)
    return large


def _as_spot(sheet: Sheet, terms: Array, values: Array, kind: str, times: float | None) -> Found:
    if kind == "factor":
        if not ((values > 0) & (values < 2)).all():
            raise DataError(f"{sheet.place}: discount factors lie between 0 and 2. Write 0.97.")
        rates = conversions.from_discount_factors(terms, values)
        return Found(terms, rates, "spot rates derived from discount factors")
    if kind == "par":
        if times not in _ADVERBS:
            raise DataError(
                f"{sheet.place} holds par yields or swap rates, and does not say how often their "
                "coupons are paid. Head them 'Par, annual' or 'Par, semi-annual', to have them "
                "converted; or 'Spot', if they are spot rates."
            )
        source = f"spot rates derived from par yields with coupons paid {_ADVERBS[int(times)]}"
        return Found(terms, conversions.from_par_yields(terms, values, times), source)
    if times in (None, 1):
        return Found(terms, values)
    how = "continuously" if times == conversions.CONTINUOUS else _ADVERBS[int(times)]
    source = f"spot rates converted from rates compounded {how}"
    return Found(terms, conversions.from_compounded(values, times), source)
