"""Reads and writes the text of rules."""
