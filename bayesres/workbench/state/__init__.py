"""The valuation file as it is being edited, and the results that follow from it."""
