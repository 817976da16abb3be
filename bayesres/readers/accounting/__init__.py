"""Step 6: what became of every other number in the file."""
