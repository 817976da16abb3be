"""The published studies, as their authors designed them."""
