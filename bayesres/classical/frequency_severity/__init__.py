"""Methods that project claim counts and average costs apart."""
