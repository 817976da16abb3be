"""Amounts, labels and phrases as a report shows them."""
