"""Valuation files that use every kind of judgement, on quick methods."""

METHODS = """
seed = 1
draws = 1000
currency = "$000"
discount = 0.04
headline = "mack"

[methods.mack]
[methods.paid-cl]
method = "chain-ladder"
pattern = { last = 5, tail = 1.02, exclude = [
  { origin = 1992, development = 3, reason = "One large claim.", author = "Reserving team", date = 1997-01-10 },
] }
[methods.incurred-cl]
method = "chain-ladder"
measure = "incurred"
pattern = { average = "simple", drop_high = 1 }

[margins.booked]
basis = "value-at-risk"
level = 0.8
"""  # noqa: E501 (TOML has no line breaks within a table's braces)

BOOK = """
title = "Four lines"
{prior}
{methods}
[data]
sample = "four-lines"
valuation = {year}

[total]
correlation = 0.25

[segments.comauto]
enid = {{ rate = 0.02 }}
expenses = {{ rate = 0.05 }}
large_claims = {{ mean = 40, cv = 0.5 }}

[segments.othliab]
currency = "€000"
exchange_rate = 1.25
discount = 0.02

[segments.ppauto]
headline = "incurred-mack"
methods.incurred-mack = {{ method = "mack", measure = "incurred" }}

[[segments.wkcomp.selections]]
origins = [1994, 1995, 1996]
weights = {{ paid-cl = 0.25, incurred-cl = 0.75 }}
reason = "Case reserves were reviewed in November."
author = "Reserving team"
date = {signed}-01-15
"""

LINE = """
{methods}
[data]
sample = "commercial-auto"

[[selections]]
origins = [1997]
ultimate = 4500
reason = "Pricing's view."

[[selections]]
weights = {{ paid-cl = 0.5, incurred-cl = 0.5 }}
"""


def book_file(folder):
    """The year end of 1997, whose prior is that of 1996."""
    for year, prior in [(1996, ""), (1997, 'prior = "1996.toml"')]:
        text = BOOK.format(prior=prior, methods=METHODS, year=year, signed=year + 1)
        (folder / f"{year}.toml").write_text(text, encoding="utf-8")
    return folder / "1997.toml"


def line_file(folder):
    (folder / "line.toml").write_text(LINE.format(methods=METHODS), encoding="utf-8")
    return folder / "line.toml"
