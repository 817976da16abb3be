"""The PyMC models, one file or folder each."""
