"""Results as files that people and CI read."""
