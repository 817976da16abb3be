"""Step 5: the triangle."""
