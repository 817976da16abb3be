"""Evaluating a PyMC model quickly, without compiling it. `docs/sampling.md` says how."""
