"""Step 3: what a table and its columns are."""
