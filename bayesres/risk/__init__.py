"""Discounting, risk margins, the one-year view, aggregation, reinsurance and disclosures."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["disclosures"])
