"""Amponsah (2016), section 3: deaths in a group-life scheme, reported late."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesres.arrays import Array, Indices
from bayesres.settings import check_choice, check_number
from bayesres.simulation.generators.claim_lists import checked_shares, cumulative, lognormal
from bayesres.simulation.generators.generator import Generator
from bayesres.simulation.generators.run_offs import RunOffs

SCHEMES = ("stable", "growing", "closed")
DELAYS = ("right-skewed", "uniform", "normal", "left-skewed")
_MONTHS = 36
_MAX_MONTHS = 120
_LAST_YEAR = 60

# Members' shares at each age from 25 to 64, from bands of ten years (Schriek and others 2013).
_ENTRY_AGES = np.repeat([0.362301, 0.360331, 0.277368, 0.0], 10) / 10
# Yearly mortality of men, then of women, at the same ages (GL05-09, Clur and others 2013).
_MORTALITY = np.array([
    [
        0.0030138, 0.0035989, 0.0042080, 0.0048264, 0.0054400, 0.0060356, 0.0066022, 0.0071313,
        0.0076171, 0.0080566, 0.0084492, 0.0087967, 0.0091023, 0.0093710, 0.0096082, 0.0098204,
        0.0100138, 0.0101951, 0.0103704, 0.0105458, 0.0107268, 0.0109186, 0.0111257, 0.0113524,
        0.0116021, 0.0118779, 0.0121823, 0.0125168, 0.0128825, 0.0132793, 0.0137061, 0.0141605,
        0.0146386, 0.0151344, 0.0156401, 0.0161455, 0.0166378, 0.0171014, 0.0175181, 0.0178671,
    ],
    [
        0.0020404, 0.0024338, 0.0028329, 0.0032247, 0.0035975, 0.0039409, 0.0042476, 0.0045125,
        0.0047335, 0.0049106, 0.0050463, 0.0051442, 0.0052093, 0.0052469, 0.0052628, 0.0052625,
        0.0052515, 0.0052345, 0.0052161, 0.0052002, 0.0051900, 0.0051885, 0.0051981, 0.0052210,
        0.0052588, 0.0053130, 0.0053847, 0.0054746, 0.0055833, 0.0057111, 0.0058575, 0.0060220,
        0.0062031, 0.0063987, 0.0066060, 0.0068207, 0.0070378, 0.0072506, 0.0074512, 0.0076300,
    ],
])  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class GroupLife(Generator):
    """Members aged 25 to 54 join, and stay until they die or reach 65.

    It gives monthly triangles of `incurred` (studied by default) and `reported_count`. The
    exposure is the month's risk premium: the living members' mortality times the mean sum assured.

    Args:
        scheme: "stable" replaces each year's leavers, "growing" adds `growth` too, and "closed"
            takes no one in.
        delay: The months from death to report, within 36: "right-skewed" (gamma, shape 1.2 and
            scale 12.5), "uniform", "normal" (mean 18, standard deviation 4.2) or "left-skewed"
            (36 less that gamma). Or your own share for each month, which sets the triangle's size.
        valuations: The years of the scheme's life at whose end a triangle is taken. The paper
            illustrates year 18, and adds up its errors over `range(3, 37)`.
        lives: The number of members at the start.
        growth: The yearly growth of a growing scheme.
        male_share: The share of men among those who join.
        mortality: A multiple of the paper's table.
        severity: The mean sum assured, which is lognormal. The paper gives no distribution.
        severity_cv: Its coefficient of variation.
    """

    scheme: str = "stable"
    delay: str | Sequence[float] = "right-skewed"
    valuations: Sequence[int] = (18,)
    lives: int = 20_000
    growth: float = 0.02
    male_share: float = 0.65
    mortality: float = 1.0
    severity: float = 200_000
    severity_cv: float = 1.25

    def __post_init__(self) -> None:
        check_choice("The scheme", self.scheme, SCHEMES)
        if isinstance(self.delay, str):
            check_choice("The delay", self.delay, DELAYS)
        else:
            object.__setattr__(self, "delay", checked_shares("delay", self.delay, _MAX_MONTHS))
        object.__setattr__(self, "valuations", tuple(np.ravel(self.valuations).tolist()))
        check_number("The number of valuations", len(self.valuations), at_least=1)
        first = math.ceil(self._width / 12)
        for year in self.valuations:
            check_number("A valuation", year, at_least=first, at_most=_LAST_YEAR, whole=True)
        check_number("lives", self.lives, at_least=1, at_most=2_000_000, whole=True)
        check_number("growth", self.growth, at_least=0, at_most=0.2, hint="Write 2% as 0.02.")
        check_number("male_share", self.male_share, at_least=0, at_most=1)
        check_number("mortality", self.mortality, above=0, at_most=20)
        check_number("severity", self.severity, above=0)
        check_number("severity_cv", self.severity_cv, at_least=0, at_most=1000)
        check_number(
            "The number of deaths in a run",
            round(self._deaths),
            at_most=10_000_000,
            hint="Choose fewer lives, slower growth or an earlier valuation.",
        )

    @property
    def _size(self) -> float:
        months = 12 * max(self.valuations) + len(self.valuations) * self._width
        return self._deaths + months * self._width

    def simulate(self, runs: int, rng: np.random.Generator) -> RunOffs:
        deaths, expected_deaths = self._history(runs, rng)
        width, total = self._width, deaths.sum()
        delays = rng.choice(width, total, p=self._delay_shares())
        amounts = lognormal(rng, self.severity, self.severity_cv, total)
        months = 12 * np.array(self.valuations)[:, None] + np.arange(-width, 0)
        measures = {
            "incurred": cumulative(deaths, delays, width, amounts)[:, months],
            "reported_count": cumulative(deaths, delays, width)[:, months],
        }
        premium = self.severity * expected_deaths[:, months]
        return RunOffs(measures=measures, exposure=premium, grain="month")

    @property
    def _width(self) -> int:
        return _MONTHS if isinstance(self.delay, str) else len(self.delay)

    @property
    def _deaths(self) -> float:
        """Roughly how many members die in a run."""
        members = sum(self._members(year) for year in range(max(self.valuations)))
        return members * self.mortality * float(_MORTALITY.mean())

    def _members(self, year: int) -> int:
        """How many members an open scheme starts a year with."""
        return round(self.lives * (1 + self.growth * (self.scheme == "growing")) ** year)

    def _history(self, runs: int, rng: np.random.Generator) -> tuple[Indices, Array]:
        """Actual and expected deaths (run, month).

        Members of one sex and age are alike, so they are counted, not listed.
        """
        rates = self.mortality * _MORTALITY
        entry = np.outer([self.male_share, 1 - self.male_share], _ENTRY_AGES).ravel()
        members = np.zeros((runs, *rates.shape), dtype=np.intp)
        actual, expected = [], []
        for year in range(max(self.valuations)):
            if year == 0 or self.scheme != "closed":
                places = self._members(year) - members.sum(axis=(1, 2))
                members += rng.multinomial(places, entry / entry.sum()).reshape(members.shape)
            dying = rng.binomial(members, rates)
            by_month = rng.multinomial(dying, np.full(12, 1 / 12))
            alive = members[..., None] - (by_month.cumsum(axis=-1) - by_month)
            actual.append(by_month.sum(axis=(1, 2)))
            expected.append((alive * rates[..., None]).sum(axis=(1, 2)) / 12)
            members = np.roll(members - dying, 1, axis=-1)
            members[..., 0] = 0  # those who rolled round have retired
        return np.concatenate(actual, axis=-1), np.concatenate(expected, axis=-1)

    def _delay_shares(self) -> Array:
        """The chance of each whole number of months' delay, given that it is in the triangle."""
        from scipy.special import gammainc, ndtr

        edges = np.arange(_MONTHS + 1)
        gamma = np.diff(gammainc(1.2, edges / 12.5))
        normal = np.diff(ndtr((edges - 18) / 4.2))
        named = dict(zip(DELAYS, (gamma, np.ones(_MONTHS), normal, gamma[::-1]), strict=True))
        shares = named[self.delay] if isinstance(self.delay, str) else np.array(self.delay)
        return shares / shares.sum()
