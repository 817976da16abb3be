"""Development patterns, factors, curves and tail factors."""
