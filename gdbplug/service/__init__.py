"""Scheduled and live checking."""
