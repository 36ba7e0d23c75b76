"""The DOT language of Graphviz."""
