"""What a valuation is to do, from a file or from the command line."""
