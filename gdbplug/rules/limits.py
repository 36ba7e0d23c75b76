"""The stated limits of the rule language. Input past one is refused."""

MOST_NODES = 8
MOST_RELATIONSHIPS = 12
MOST_LITERALS = 500
DEEPEST_NESTING = 8  # brackets within brackets
LARGEST_FILE = 16 * 2**20  # bytes
FILE_FORMAT = 1
