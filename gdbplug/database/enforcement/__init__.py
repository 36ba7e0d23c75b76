"""Makes Neo4j itself refuse writes that break a rule."""
