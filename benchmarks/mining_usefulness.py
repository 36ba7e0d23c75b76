"""Do the default rules find errors? Changes values that other data determines, then mines and checks."""

import csv
import gzip
import random
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.generator import DETERMINED, generated_csv
from benchmarks.harness import Scoreboard, data_dir, run_gdbplug, scratch_dir

CHANGED_SHARE = 0.005
TARGET = 0.8

Determined = Mapping[str, Sequence[str]]  # properties by label

PUBLIC: dict[str, Determined] = {
    "openflights": {
        "Route": ("airlineCode", "airlineId", "sourceCode", "sourceId", "destinationCode", "destinationId"),
        "Airport": ("country", "utcOffset"),
        "Airline": ("country",),
    },
    "geonames": {
        "City": ("countryCode", "admin1Code", "timezone"),
        "Region": ("countryCode", "admin1Code"),
        "Country": ("continentCode", "currencyName"),
    },
    "northwind": {
        "Order": (
            "customerID",
            "employeeID",
            "shipVia",
            "shipName",
            "shipAddress",
            "shipCity",
            "shipPostalCode",
            "shipCountry",
            "shipRegion",
        ),
        "Product": ("categoryID", "supplierID"),
        "Territory": ("regionID",),
    },
}


def corrupt(original: Path, determined: Determined, folder: Path, seed: int) -> set[str]:
    """Copy a graph with some values swapped for others of their property. Returns the changed nodes."""
    (nodes,), (relationships,) = (original.glob(f"{name}.csv*") for name in ("nodes", "relationships"))
    with (gzip.open if nodes.suffix == ".gz" else open)(nodes, "rt", encoding="utf-8", newline="") as lines:
        header, *rows = csv.reader(lines)
    keys, rng, changed = [name.split(":")[0] for name in header], random.Random(seed), set()
    for label, properties in determined.items():
        for column in map(keys.index, properties):
            holders = [row for row in rows if row[header.index(":LABEL")] == label and row[column]]
            values = sorted({row[column] for row in holders})
            for row in rng.sample(holders, max(1, round(len(holders) * CHANGED_SHARE))):
                row[column] = next(value for value in rng.sample(values, 2) if value != row[column])
                changed.add(row[header.index(":ID")])
    with open(folder / "nodes.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    shutil.copyfile(relationships, folder / relationships.name)
    return changed


def suspects(rules: Path, graph: Path) -> set[str]:
    checked = run_gdbplug("check", rules, "--graph", graph, "--json").json["rules"]
    return {node for rule in checked for finding in rule["findings"] for node in finding["suspects"]}


def main(seed: int) -> None:
    graphs = {name: (data_dir() / "graphs" / name, determined) for name, determined in PUBLIC.items()}
    graphs["generated"] = (generated_csv(300_000), DETERMINED)
    board = Scoreboard()
    for name, (original, determined) in graphs.items():
        folder, rules = scratch_dir(f"corrupted-{name}"), scratch_dir("mined") / f"{name}.gfd"
        changed = corrupt(original, determined, folder, seed)
        mined = run_gdbplug("mine", "--graph", folder, "--output", rules, "--json").json
        named = suspects(rules, folder)
        new = named - suspects(rules, original)
        board.figure(name, f"{len(mined['rules'])} rules in {mined['timings']['compute']:.1f} s")
        board.at_least(
            f"{name}, changed nodes named",
            len(named & changed) / len(changed),
            TARGET,
            f"of {len(changed):,}",
        )
        board.at_least(
            f"{name}, new suspects that were changed",
            len(new & changed) / max(1, len(new)),
            TARGET,
            f"of {len(new):,}",
        )
    board.finish()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
