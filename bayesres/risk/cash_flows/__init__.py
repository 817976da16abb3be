"""When claims are paid, and what that is worth today."""
