"""Generalised linear models of incremental claims."""
