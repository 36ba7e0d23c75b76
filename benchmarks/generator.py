"""Seeded, skewed graphs with planted rules: people, the companies they work at, cities and countries.

Without errors these hold:

- a person's `country` is that of the city they live in, and their `industry` that of their company;
- a company's `country` is that of its city, and a city's `country` is its country's `code`;
- people with the same `grade` have the same `band`, and cities of one country share a `currency`.

`mood`, `size` and `coastal` are noise, and `name` is unique.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from benchmarks.harness import scratch_dir

DETERMINED = {"Person": ("country", "industry", "band"), "Company": ("country",), "City": ("currency",)}


@dataclass(frozen=True)
class Generated:
    """Tables with neo4j-admin headers. Ids are row numbers, and all values are single words."""

    nodes: pa.Table
    relationships: pa.Table
    changed: frozenset[str]  # ids of the nodes that were given a wrong value

    def write_csv(self, folder: Path) -> Path:
        options = pyarrow.csv.WriteOptions(quoting_style="none")
        pyarrow.csv.write_csv(self.nodes, folder / "nodes.csv", options)
        pyarrow.csv.write_csv(self.relationships, folder / "relationships.csv", options)
        return folder

    def write_dot(self, path: Path) -> Path:
        """The same graph, undirected, as Desbordante reads it."""
        join, nodes, edges = pc.binary_join_element_wise, self.nodes, self.relationships
        attributes = [join(f" {key}=", nodes[key], "") for key in nodes.column_names[2:]]
        lines = [
            join(nodes[":ID"], "[label=", nodes[":LABEL"], *attributes, "];", "", null_handling="replace"),
            join(edges[":START_ID"], "--", edges[":END_ID"], " [label=", edges[":TYPE"], "];", ""),
        ]
        path.write_text("\n".join(["graph G {", *lines[0].to_pylist(), *lines[1].to_pylist(), "}\n"]))
        return path


def generate(size: int, seed: int = 0, error_rate: float = 0.0) -> Generated:
    """About `size` nodes plus relationships. `error_rate` of the determined values take another node's value.

    A seed gives the same graph at every error rate, apart from the errors.
    """
    rng = np.random.default_rng(seed)
    people = max(20, int(size / 4.52))
    counts = {"Person": people, "Company": max(4, people // 20), "City": max(4, people // 100)}
    counts["Country"] = min(40, max(2, counts["City"] // 4))

    def skewed(label: str, draws: int) -> np.ndarray:
        """Rank r is drawn about as often as r ** -0.75, so a few nodes become hubs."""
        order = np.random.default_rng([seed, len(label)]).permutation(counts[label])
        return order[(counts[label] * rng.random(draws) ** 4).astype(np.int64)]

    city_country = rng.integers(counts["Country"], size=counts["City"])
    company_city, company_industry = (
        skewed("City", counts["Company"]),
        rng.integers(12, size=counts["Company"]),
    )
    home, employer, grade = skewed("City", people), skewed("Company", people), rng.integers(10, size=people)
    columns = {
        "Person": {
            "country": city_country[home],
            "industry": company_industry[employer],
            "grade": grade,
            "band": grade // 3,
            "mood": rng.integers(5, size=people),
        },
        "Company": {
            "country": city_country[company_city],
            "industry": company_industry,
            "size": rng.integers(4, size=counts["Company"]),
        },
        "City": {
            "country": city_country,
            "currency": city_country // 3,
            "coastal": rng.integers(2, size=counts["City"]),
        },
        "Country": {"code": np.arange(counts["Country"])},
    }
    first = dict(zip(counts, np.cumsum([0, *counts.values()]).tolist(), strict=False))
    acquaintances = np.unique(
        rng.integers(people, size=int(people * 1.4)) * people + skewed("Person", int(people * 1.4))
    )
    knower, known = np.divmod(acquaintances, people)
    # One relationship to a pair of nodes, so that the undirected copy is a simple graph.
    simple = (knower < known) | ~np.isin(known * people + knower, acquaintances)
    links = [
        ("LIVES_IN", "Person", np.arange(people), "City", home),
        ("WORKS_AT", "Person", np.arange(people), "Company", employer),
        ("KNOWS", "Person", knower[simple], "Person", known[simple]),
        ("BASED_IN", "Company", np.arange(counts["Company"]), "City", company_city),
        ("IN_COUNTRY", "City", np.arange(counts["City"]), "Country", city_country),
    ]
    changed = {
        str(first[label] + row)
        for label, keys in DETERMINED.items()
        for key in keys
        for row in _plant_errors(columns[label], key, error_rate, rng)
    }
    nodes = [_node_table(label, first[label], counts[label], columns[label]) for label in counts]
    relationships = [
        pa.table(
            {
                ":START_ID": _words("", first[start] + sources),
                ":END_ID": _words("", first[end] + targets),
                ":TYPE": pa.repeat(name, len(sources)),
            }
        )
        for name, start, sources, end, targets in links
    ]
    return Generated(
        pa.concat_tables(nodes, promote_options="default"),
        pa.concat_tables(relationships),
        frozenset(changed),
    )


def generated_csv(size: int, seed: int = 0, error_rate: float = 0.0) -> Path:
    """A folder with that graph, made on first use."""
    folder = scratch_dir(f"skewed-{size}-{seed}-{error_rate}")
    if not (folder / ".complete").exists():
        generate(size, seed, error_rate).write_csv(folder)
        (folder / ".complete").touch()
    return folder


def _plant_errors(
    columns: dict[str, np.ndarray], key: str, rate: float, rng: np.random.Generator
) -> list[int]:
    values = columns[key] = columns[key].copy()
    choices = np.unique(values)
    if len(choices) < 2:
        return []
    rows = rng.choice(len(values), round(len(values) * rate), replace=False)
    values[rows] = choices[
        (np.searchsorted(choices, values[rows]) + rng.integers(1, len(choices), len(rows))) % len(choices)
    ]
    return rows.tolist()


def _node_table(label: str, first: int, count: int, columns: dict[str, np.ndarray]) -> pa.Table:
    rows = np.arange(count)
    values = {key: _words("country" if key == "code" else key, numbers) for key, numbers in columns.items()}
    return pa.table(
        {
            ":ID": _words("", first + rows),
            ":LABEL": pa.repeat(label, count),
            "name": _words(label.lower(), rows),
            **values,
        }
    )


def _words(prefix: str, numbers: np.ndarray) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")
