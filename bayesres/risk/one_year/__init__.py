"""The one-year view: the claims development result."""
