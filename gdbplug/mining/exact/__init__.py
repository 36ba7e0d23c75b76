"""The complete search for exact rules."""
