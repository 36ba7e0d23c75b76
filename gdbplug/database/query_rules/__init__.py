"""Runs query rules in Neo4j, and turns their rows into findings."""
