"""Does a `run` with no labels find the wrong cells of two tables from the data-cleaning literature?"""

import csv
from pathlib import Path

from benchmarks.harness import Scoreboard, data_dir, run_gdbplug

Cell = tuple[str, str]  # the row's number from 1, and the column

# For each table, the options and the F1 to reach.
TABLES = {"hospital": ((), 0.90), "flights": (("--max-error-rate", 0.7), 0.82)}


def read_rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as lines:
        return list(csv.reader(lines))


def wrong_cells(folder: Path) -> set[Cell]:
    (columns, *dirty), (_, *clean) = (read_rows(folder / f"{name}.csv") for name in ("dirty", "clean"))
    return {
        (str(number), column)
        for number, rows in enumerate(zip(dirty, clean, strict=True), 1)
        for column, found, right in zip(columns, *rows, strict=True)
        if found != right
    }


def suspected_cells(graph: Path, *options: object) -> set[Cell]:
    suspects = run_gdbplug("run", "--graph", graph, "--json", *options).json["suspects"]
    return {(each["id"], each["property"]) for each in suspects}


def main() -> None:
    board = Scoreboard()
    for name, (options, target) in TABLES.items():
        folder = data_dir() / "dirty" / name
        wrong = wrong_cells(folder)
        suspected = suspected_cells(folder / "dirty.csv", *options)
        right = len(wrong & suspected)
        detail = f"{right:,} of {len(suspected):,} suspects are among the {len(wrong):,} wrong cells"
        board.at_least(f"{name}, cell F1", 2 * right / (len(wrong) + len(suspected)), target, detail)
    board.finish()


if __name__ == "__main__":
    main()
