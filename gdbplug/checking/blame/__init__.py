"""Turns the violating matches of a rule into causes, suspects and expected values."""
