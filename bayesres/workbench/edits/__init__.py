"""What each control does: a function from one text of the valuation file to the next."""
