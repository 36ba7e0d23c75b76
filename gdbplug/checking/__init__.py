"""Rule checking."""
