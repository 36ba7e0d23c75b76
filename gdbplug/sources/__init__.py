"""From whatever the user names as a graph to something that an analysis can run on."""
