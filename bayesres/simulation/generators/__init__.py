"""Generators of complete run-offs. Each has its paper's values as its defaults."""

from bayesres.simulation.generators.generator import Generator
from bayesres.simulation.generators.group_life import GroupLife
from bayesres.simulation.generators.pentikainen_rantala import PentikainenRantala
from bayesres.simulation.generators.random_factors import BackwardFactors, RandomFactors
from bayesres.simulation.generators.run_offs import RunOffs
from bayesres.simulation.generators.single_settlements import SingleSettlements
from bayesres.simulation.generators.stanard import Stanard

__all__ = [
    "BackwardFactors",
    "Generator",
    "GroupLife",
    "PentikainenRantala",
    "RandomFactors",
    "RunOffs",
    "SingleSettlements",
    "Stanard",
]
