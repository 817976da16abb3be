"""Inflation, loss ratio trends, and restatements of a triangle before it is projected."""
