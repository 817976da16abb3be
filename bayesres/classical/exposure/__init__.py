"""Methods that expect an ultimate from exposure and a loss ratio."""
