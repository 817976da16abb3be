"""Methods that separate inflation from development."""
