"""BayesDynamic: development that drifts. `docs/dynamic-model.md` gives its maths."""
