"""One valuation against the next."""
