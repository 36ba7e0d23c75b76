"""Looks for regularities in samples of matches. The proposers turn them into rules."""
