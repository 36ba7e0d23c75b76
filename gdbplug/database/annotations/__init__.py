"""What gdbplug stores in Neo4j: rules, findings, patterns and runs. See docs/annotations.md."""
