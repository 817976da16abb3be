"""Step 2: what one cell says."""
