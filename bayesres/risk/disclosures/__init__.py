"""Tables for those who prepare accounts and returns. Each says what it covers."""

from bayesres.risk.disclosures.ifrs17 import ifrs17_confidence, ifrs17_development
from bayesres.risk.disclosures.solvency_ii import s1901_triangles

__all__ = ["ifrs17_confidence", "ifrs17_development", "s1901_triangles"]
