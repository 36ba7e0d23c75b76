"""The rule model, its language, reasoning and Cypher export."""
