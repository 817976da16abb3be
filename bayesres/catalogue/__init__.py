"""Methods by name, and methods built from plain settings."""
