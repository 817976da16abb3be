"""Sampling a model, and checking that the sampler converged."""
