"""Books from a few lines of a valuation file, on quick methods whose fits are shared."""

import textwrap
from dataclasses import replace

import bayesres as br
from bayesres.valuation.kept_fits import KeptFits
from bayesres.valuation.planning.plan_file import plan_of_text

METHODS = """
seed = 1
draws = 400
headline = "mack"
methods.mack.method = "mack"
methods.paid-cl.method = "chain-ladder"
methods.incurred-cl.method = "chain-ladder"
methods.incurred-cl.measure = "incurred"
"""
BOOK = 'total.correlation = 0.25\ndata.sample = "four-lines"'
LINE = 'data.sample = "commercial-auto"'

_FITS = KeptFits()


def text_of(text, data=BOOK, year=1997):
    return f"{METHODS}\n{data}\ndata.valuation = {year}\n{textwrap.dedent(text)}"


def booked(text="", data=BOOK, year=1997, *, prior=None):
    """`prior` is a book to show beside this one. Its selections are not carried forward."""
    plan = replace(plan_of_text(text_of(text, data, year), "valuation.toml"), prior=prior)
    for job in _FITS.missing(plan, 1):
        _FITS.add(job, job.run())
    return _FITS.book(plan, 1)


def ultimates(triangle, measure, **pattern):
    fit = br.ChainLadder(pattern=br.Pattern(**pattern)).fit(triangle, measure=measure)
    return fit.estimate["ultimate"].to_numpy()
