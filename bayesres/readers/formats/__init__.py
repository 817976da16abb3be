"""Step 1: from bytes to a sheet of cells."""
