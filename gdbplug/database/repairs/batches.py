"""Commits changes in batches, and singles out those that Neo4j refuses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from gdbplug import progress
from gdbplug.database.connection import Database
from gdbplug.database.failures import DatabaseError
from gdbplug.database.repairs.elements import Writer

Item = TypeVar("Item")

# Other writers wait for what a batch has locked, so it stays short.
BATCH_CHANGES = 250
CHANGED = "It has changed since."
_ATTEMPTS = 3
# A constraint, a trigger such as that of an enforced rule, or the limit on a transaction's memory.
_REFUSALS = ("ConstraintValidationFailed", "ConstraintVerificationFailed", "TransactionHookFailed", "Memory")


class Skipped(NamedTuple):
    sentence: str
    reason: str


@dataclass
class Outcome:
    id: str | None  # of the repair; None if nothing was applied, and so there is nothing to undo
    made: int = 0
    skipped: list[Skipped] = field(default_factory=list)

    def to_json(self, made: str) -> dict[str, Any]:
        skips = [each._asdict() for each in self.skipped]
        return {"id": self.id, made: self.made, "skipped": len(skips), "skips": skips}


def commit_all(
    database: Database,
    items: Sequence[Item],
    work: Callable[[Writer, Sequence[Item]], tuple[int, list[Skipped]]],
    describe: Callable[[Item], str],
    outcome: Outcome,
    task: str,
) -> None:
    """`work` makes a batch's changes in one transaction, and gives their number and those it skipped."""

    def commit(batch: Sequence[Item], attempt: int = 1) -> Iterator[tuple[int, list[Skipped]]]:
        try:
            yield database.transact(lambda transaction: work(Writer(transaction), batch))
        except DatabaseError as error:
            if error.code.endswith("EntityNotFound") and attempt < _ATTEMPTS:
                yield from commit(batch, attempt + 1)
            elif not any(sign in error.code for sign in (*_REFUSALS, "EntityNotFound")):
                raise
            elif len(batch) == 1:
                yield 0, [Skipped(describe(batch[0]), error.message)]
            else:
                yield from commit(batch[: len(batch) // 2])
                yield from commit(batch[len(batch) // 2 :])

    with progress.task(task, len(items)) as advance:
        for start in range(0, len(items), BATCH_CHANGES):
            for made, skipped in commit(items[start : start + BATCH_CHANGES]):
                outcome.made += made
                outcome.skipped += skipped
                advance(made + len(skipped))
