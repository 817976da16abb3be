"""Risk margins: percentile measures and the cost of capital."""
