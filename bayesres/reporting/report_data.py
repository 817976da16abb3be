"""What a report is about: the results, the reader's choices, and the figures that lead."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import xarray as xr

from bayesres.development.pattern import Pattern
from bayesres.errors import BayesresWarning, SettingError
from bayesres.notes import warning
from bayesres.reporting.content import FEW, Format
from bayesres.reporting.formatting.colours import method_colours
from bayesres.reporting.formatting.phrases import claims_of, is_count
from bayesres.reporting.formatting.units import Units
from bayesres.results.comparison import Comparison, reason
from bayesres.results.reserves import Reserves
from bayesres.risk.adjustments.order import COMBINED, DISCOUNTED, find_step
from bayesres.risk.cash_flows.discounting import YieldCurve, as_curve, curve_of, discount
from bayesres.risk.cash_flows.payment_pattern import as_payments, is_payments
from bayesres.risk.margins.measures import ProportionalHazards, TailValueAtRisk, ValueAtRisk
from bayesres.risk.margins.presets import Basis, as_basis
from bayesres.risk.margins.risk_margin import RiskMargin, risk_margin
from bayesres.risk.one_year.cdr import claims_development
from bayesres.settings import check_number
from bayesres.valuation.headline import Headline, choose_headline

Margins = Basis | str | Iterable[Basis | str] | Mapping[str, Basis | str]

_PRESETS = {
    "apra": "APRA",
    "solvency-ii": "Solvency II",
    "solvency-ii-2027": "Solvency II from 2027",
    "solvency-uk": "Solvency UK",
}
_DEFAULT_MARGINS: tuple[Basis | str, ...] = (
    ValueAtRisk(0.75),
    ValueAtRisk(0.9),
    TailValueAtRisk(0.75),
    ProportionalHazards(2),
    *_PRESETS,
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `write_report`, checked before any work is done."""

    headline: str | None = None
    discount: float | YieldCurve | None = None
    margins: Margins | None = None
    earlier: Reserves | Comparison | None = None
    diagonals: int = 3
    include_draws: bool = False
    title: str | None = None
    currency: str = ""

    def __post_init__(self) -> None:
        check_number("diagonals", self.diagonals, at_least=0, at_most=12, whole=True)
        if self.discount is not None:
            as_curve(self.discount)
        if not isinstance(self.earlier, Reserves | Comparison | None):
            raise SettingError(
                f"earlier is a {type(self.earlier).__name__}, but must be a result. Open a saved "
                "one with br.load."
            )
        if not isinstance(self.currency, str):
            raise SettingError(f'currency is {self.currency!r}, but must be text, such as "£".')
        if isinstance(self.margins, Iterator):  # which could be read only once
            object.__setattr__(self, "margins", tuple(self.margins))
        if self.margins is not None and not self.bases:
            raise SettingError("margins is empty. Give one or more, or leave it out.")

    @cached_property
    def bases(self) -> dict[str, Basis]:
        """The margins' bases by the names that the report gives them. The first leads."""
        given: Margins = _DEFAULT_MARGINS if self.margins is None else self.margins
        if isinstance(given, Mapping):
            return {str(name): as_basis(basis) for name, basis in given.items()}
        listed: Iterable[Basis | str] = [given] if isinstance(given, Basis | str) else given
        if not isinstance(listed, Iterable):
            raise SettingError(
                f"margins is {given!r}. Give a list, such as [br.ValueAtRisk(0.75)]."
            )
        bases: dict[str, Basis] = {}
        for each in listed:
            basis = as_basis(each)
            name = _PRESETS.get(str(each)) or str(basis)
            bases[f"{name} ({len(bases) + 1})" if name in bases else name] = basis
        return bases


@dataclass(frozen=True, eq=False)
class Subject:
    """One triangle's results, with what several sections need worked out once."""

    results: Comparison
    options: Options

    @cached_property
    def headline(self) -> Headline:
        return choose_headline(self.results, self.options.headline)

    @property
    def result(self) -> Reserves:
        """The headline method's result, as it was given."""
        return self.headline.result

    @cached_property
    def units(self) -> Units:
        currency = "" if is_count(self.results.measure) else self.options.currency
        return replace(Units.named(currency), typical=float(self.valued.expected.sum()))

    @cached_property
    def amount(self) -> Format:
        """The format of every table of reserves, so that all are in the same units."""
        return Format.for_amounts(self.units, self.result.summary()[["reserve", "se"]])

    @property
    def origins_unfolded(self) -> int | None:
        """How much of a secondary table by origin to show: all, unless it would fill a page."""
        return 0 if len(self.results.triangle.origins) > FEW else None

    @cached_property
    def colours(self) -> dict[str, str]:
        return method_colours(self.results)

    @property
    def colour(self) -> str:
        return self.colours[self.headline.name]

    @cached_property
    def payments(self) -> Reserves:
        """The headline result as payments. An incurred one takes the paid claims' pattern."""
        result = self.result
        if is_payments(result):
            return result
        if is_count(result.measure) or "paid" not in result.triangle.measures:
            raise SettingError(
                f"Movements in {claims_of(result.measure)} are not payments, and there is no "
                "pattern of paid claims by which to time them."
            )
        return as_payments(result, Pattern())

    @property
    def valued(self) -> Reserves:
        """The headline result on the basis of the summary and the margins: discounted, if asked."""
        return self._valuation[0]

    @property
    def valuation_notes(self) -> list[str]:
        """What was done to make `valued`, or why it could not be."""
        return self._valuation[1]

    @cached_property
    def _valuation(self) -> tuple[Reserves, list[str]]:
        if self.options.discount is None:
            return self.result, []
        try:
            valued = discount(self.payments, self.options.discount)
        except Exception as error:  # whatever broke, the undiscounted report is kept
            return self.result, [
                warning(f"The discount that was asked for is not applied. {reason(error)}")
            ]
        return valued, list(valued.notes[len(self.result.notes) :])

    @property
    def basis(self) -> str:
        """How `valued` is discounted: "undiscounted" or "discounted at 3% a year"."""
        return basis_of(self.valued)

    @cached_property
    def margins(self) -> dict[str, RiskMargin | str]:
        """Each margin by name, or why there is none."""
        margins: dict[str, RiskMargin | str] = {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BayesresWarning)  # the report carries them as notes
            for name, basis in self.options.bases.items():
                try:
                    margins[name] = risk_margin(self.valued, basis)
                except Exception as error:  # whatever broke, the other margins are kept
                    margins[name] = reason(error)
        return margins

    @property
    def margin_notes(self) -> tuple[str, ...]:
        """The notes of the margin that leads."""
        margin = next(iter(self.margins.values()))
        return margin.notes if isinstance(margin, RiskMargin) else ()

    @cached_property
    def one_year(self) -> xr.Dataset:
        return claims_development(self.valued)


def is_combined(result: Reserves) -> bool:
    return result.method == COMBINED


def is_on_curve(result: Reserves) -> bool:
    """Whether the result was discounted at rates that vary with the term."""
    return len(set(curve_of(result).rates)) > 1


def basis_of(result: Reserves) -> str:
    if not find_step(result, DISCOUNTED):
        return "undiscounted"
    return f"discounted {'on' if is_on_curve(result) else 'at'} {curve_of(result)}"
