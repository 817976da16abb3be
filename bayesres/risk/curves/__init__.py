"""Yield curves from files, as they are published or typed."""
