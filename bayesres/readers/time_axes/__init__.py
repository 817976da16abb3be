"""Step 4: where each entry falls in time."""
