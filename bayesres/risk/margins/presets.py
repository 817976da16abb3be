"""The one table of the names that margins go by in valuation files and reports."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from bayesres.errors import SettingError
from bayesres.risk.margins.cost_of_capital import CostOfCapital
from bayesres.risk.margins.measures import (
    ProportionalHazards,
    RiskMeasure,
    TailValueAtRisk,
    ValueAtRisk,
)
from bayesres.settings import check_choice

Basis = RiskMeasure | CostOfCapital

BASES: dict[str, Callable[..., Basis]] = {
    "value-at-risk": ValueAtRisk,
    "tail-value-at-risk": TailValueAtRisk,
    "proportional-hazards": ProportionalHazards,
    "cost-of-capital": CostOfCapital,
    "solvency-ii": CostOfCapital.solvency_ii,
    "solvency-ii-2027": CostOfCapital.solvency_ii_2027,
    "solvency-uk": CostOfCapital.solvency_uk,
    "solvency-uk-ppo": CostOfCapital.solvency_uk_ppo,
    "apra": ValueAtRisk.apra,
}


def basis_settings(name: str) -> tuple[type, dict[str, Any]]:
    """The class behind a name, and the settings that the name stands for."""
    check_choice("The basis", name, BASES)
    make = BASES[name]
    if isinstance(make, type):
        return make, {}
    preset = make()
    return type(preset), asdict(preset)


def as_basis(basis: Basis | str) -> Basis:
    """A basis as it is, or the preset of that name."""
    if isinstance(basis, Basis):
        return basis
    if isinstance(basis, str):
        kind, preset = basis_settings(basis)
        if preset or kind is CostOfCapital:
            return kind(**preset)
    raise SettingError(
        f"{basis!r} does not say what margin to hold. Give a basis with its settings, such as "
        "br.ValueAtRisk(0.75), or the name of a preset, such as 'solvency-ii'."
    )
