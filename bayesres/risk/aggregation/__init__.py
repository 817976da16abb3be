"""Adding up segments, with their dependence."""
