"""Matchers and canonical forms."""
