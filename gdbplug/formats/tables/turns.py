"""Deals the blocks of some tables out to several readers, so that each block is parsed once."""


class Turns:
    """One reader's side. Every reader asks about every block, in the same order."""

    def __init__(self, number: int = 0, count: int = 1) -> None:
        self._number, self._count = number, count
        self.position = -1  # of the latest block

    def take(self) -> bool:
        """Whether the next block is this reader's.

        >>> turns = Turns(1, 3)
        >>> [turns.take() for _ in range(5)]
        [False, True, False, False, True]
        """
        self.position += 1
        return self.position % self._count == self._number
