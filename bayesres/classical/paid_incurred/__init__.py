"""Methods that project paid and incurred claims together."""
