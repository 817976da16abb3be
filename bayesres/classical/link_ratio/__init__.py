"""Methods that multiply claims to date by development factors."""
