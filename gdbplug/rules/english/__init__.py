"""Rules as English sentences."""
