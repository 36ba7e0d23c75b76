"""What follows from rules alone, without any data."""
