"""The stated limits of the rule language. Input past one is refused."""

MOST_NODES = 8
MOST_RELATIONSHIPS = 12
MOST_LITERALS = 500  # tests that AND, OR and NOT join
MOST_OPERATORS = 5000
DEEPEST_EXPRESSION = 32  # operations within operations
DEEPEST_LIST = 8  # lists within lists
MOST_SUBQUERIES = 32
DEEPEST_SUBQUERY = 3
MOST_SUBQUERY_NODES = 5
MOST_SUBQUERY_RELATIONSHIPS = 4
LONGEST_BOUNDED_PATH = 1000  # the n of *..n
LONGEST_REGULAR_EXPRESSION = 10_000  # characters
LARGEST_FILE = 16 * 2**20  # bytes
FILE_FORMAT = 1
