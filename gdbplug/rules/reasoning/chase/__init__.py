"""The chase: what a set of rules forces on the most general graph that matches a pattern."""
