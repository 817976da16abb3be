"""What each screen shows, as plain values for its template."""
