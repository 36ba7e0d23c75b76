"""A local Neo4j Community, run as a separate program from Maven artifacts."""
