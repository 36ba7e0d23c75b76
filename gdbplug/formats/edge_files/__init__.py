"""Text files that hold little but structure: edge lists, adjacency lists, METIS and Matrix Market."""
