"""The report's plots. Each draws on `ax=`, or on new axes, and returns the axes."""

from bayesres.reporting.plots.backtests import hindsight, pp
from bayesres.reporting.plots.checks import experience, replications, residuals
from bayesres.reporting.plots.posteriors import chains, prior_posterior
from bayesres.reporting.plots.reserves import distributions, origins, outcomes, segments, totals
from bayesres.reporting.plots.run_off import cash_flows, development, one_year
from bayesres.reporting.plots.studies import study_origins, study_totals, tsoukatos
from bayesres.reporting.plots.waterfalls import waterfall

__all__ = [
    "cash_flows",
    "chains",
    "development",
    "distributions",
    "experience",
    "hindsight",
    "one_year",
    "origins",
    "outcomes",
    "pp",
    "prior_posterior",
    "replications",
    "residuals",
    "segments",
    "study_origins",
    "study_totals",
    "totals",
    "tsoukatos",
    "waterfall",
]
