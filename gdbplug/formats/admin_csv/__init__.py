"""The CSV files that neo4j-admin imports."""
