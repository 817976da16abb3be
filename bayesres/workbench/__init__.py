"""The workbench: a valuation file, edited by eye. It does no reserving arithmetic of its own."""
