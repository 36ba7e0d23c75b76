"""How long parsing, ids, `cover` and `verify` take on thousands of rules like those that mining finds."""

import random

from benchmarks.harness import Scoreboard, best_seconds
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.reasoning.implication import cover
from gdbplug.rules.reasoning.satisfiability import verify
from gdbplug.rules.syntax.parser import parse_rules

SHAPES = [
    "(a{})",
    "(a{}), (b{})",
    "(a{})-[{}]->(b{})",
    "(a{})-[{}]->(b{})-[{}]->(c{})",
    "(a{})<-[{}]-(b{})-[{}]->(c{})",
]


def rule_file(count: int) -> str:
    """Rules on about 300 patterns. Most lead from one constant to another."""
    rng = random.Random(1)
    patterns = []
    for shape in rng.choices(SHAPES, weights=(1, 1, 4, 7, 7), k=300):
        names = [
            f":L{rng.randrange(6)}" if slot % 2 == 0 or "," in shape else f":T{rng.randrange(4)}"
            for slot in range(5)
        ]
        patterns.append(shape.format(*names))
    lines = []
    for number in range(count):
        pattern = rng.choice(patterns)
        one, other = rng.choices([name for name in "abc" if f"({name}" in pattern], k=2)
        key, value = rng.randrange(8), rng.randrange(200)
        if "," in pattern:
            sides = f"WHERE a.k{key} = b.k{key} REQUIRE a.k{key + 1} = b.k{key + 1}"
        elif rng.random() < 0.1:
            sides = f"REQUIRE {one}.k{key} = {other}.k{key}"
        else:
            sides = f"WHERE {one}.k{key} = {value} REQUIRE {other}.k{rng.randrange(8)} = {value}"
        lines.append(f"RULE r{number} MATCH {pattern} {sides}")
    return "\n".join(lines)


def main() -> None:
    board, text = Scoreboard(), rule_file(20_000)
    board.figure("parsing 20,000 rules", f"{best_seconds(lambda: parse_rules(text), 1):.2f} s")
    many = parse_rules(text)
    few = many[:5_000]
    board.figure("ids of 5,000 rules", f"{best_seconds(lambda: [*map(rule_id, few)], 1):.2f} s")
    small, large = (best_seconds(lambda rules=rules: cover(rules).kept, 1) for rules in (few, many))
    board.figure("cover of 5,000 rules", f"{small:.2f} s, keeping {len(cover(few).kept):,}")
    board.figure("cover of 20,000 rules on the same patterns", f"{large:.2f} s, {large / small:.1f}× as long")
    board.figure("verify of 5,000 rules", f"{best_seconds(lambda: verify(few), 1):.2f} s")
    board.finish()


if __name__ == "__main__":
    main()
