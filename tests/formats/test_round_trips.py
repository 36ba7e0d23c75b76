"""A random graph, written in each format and dialect, reads back equal or is refused. It never differs.

With the options that name its dialect it must be read. Without them, most must be.
"""

import csv
import gzip
import io
import json
import random
import zipfile
from xml.sax.saxutils import escape, quoteattr

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gdbplug.errors import InputError
from gdbplug.formats.options import GraphFile, ReadOptions
from tests.support.contents import read, saved

TEXTS = ["Ida", "Salt Roads", "O'Brien", "'Tis", "'Heroes'", 'a "b" c', "x,y", "x;y", "x|y", "a\tb", "Zoë"]
TEXTS += ["two\nlines", "/users/:id", "user:id", "C:\\dir", "NA", "007", "1,5", "name", "#1", "<&>", "^"]
ITEMS = ["ly", "lz", "Smith, J", "it's", 'say "x"']


def random_graph(rng):
    """In the form that `read` returns."""

    def some(values):
        return {key: value for key, value in values.items() if rng.random() < 0.8}

    nodes = {
        f"n{number}": (
            " ".join(sorted(rng.sample(["Book", "Person", "Thing"], rng.randint(1, 2)))),
            some(
                {
                    "name": rng.choice(TEXTS),
                    "year": rng.randint(-5, 2000),
                    "tags": rng.sample(ITEMS, rng.randint(1, 3)),
                }
            ),
        )
        for number in range(rng.randint(1, 12))
    }
    links = [
        (
            rng.choice(list(nodes)),
            rng.choice(["KNOWS", "CITES"]),
            rng.choice(list(nodes)),
            some({"note": rng.choice(TEXTS), "weight": rng.randint(1, 99) / 4}),
        )
        for _ in range(rng.randint(1, 12))
    ]
    return nodes, links


def with_values(graph, convert):
    """The graph with each property as `convert` gives it, or without it for None."""

    def converted(values):
        return {key: new for key, value in values.items() if (new := convert(key, value)) is not None}

    nodes = {name: (labels, converted(values)) for name, (labels, values) in graph[0].items()}
    return nodes, [(*link[:3], converted(link[3])) for link in graph[1]]


def rows_of(graph, between):
    nodes = [
        [
            name,
            values.get("name"),
            values.get("year"),
            between.join(values.get("tags", [])) or None,
            labels.replace(" ", between),
        ]
        for name, (labels, values) in graph[0].items()
    ]
    return nodes, [
        [start, end, kind, values.get("note"), values.get("weight")] for start, kind, end, values in graph[1]
    ]


def csv_text(rows, delimiter=",", quote='"', quotes_texts=False, backslash=False):
    def cell(value):
        text = "" if value is None else str(value)
        if not any(mark in text for mark in (delimiter, quote, "\n")) and not (
            quotes_texts and type(value) is str
        ):
            return text
        inside = (
            text.replace("\\", "\\\\").replace(quote, "\\" + quote)
            if backslash
            else text.replace(quote, quote * 2)
        )
        return quote + inside + quote

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def admin(graph, folder, rng):
    delimiter, quote = rng.choice(",,;;\t|^\x01§"), rng.choice("\"'")
    between = rng.choice([mark for mark in ";;||\x1e" if mark != delimiter])
    # Spark's escapes show only in a quote. A doubled backslash alone is as valid without them.
    backslash = rng.random() < 0.2 and "\\\\" not in str(graph)
    dialect = delimiter, quote, rng.random() < 0.5, backslash
    headers = ":ID name year:int tags:string[] :LABEL", ":START_ID :END_ID :TYPE note weight:double"
    for name, header, rows in zip(("books", "links"), headers, rows_of(graph, between), strict=True):
        header, way = header.replace(" ", delimiter) + "\n", rng.randrange(5)
        halves = [csv_text(part, *dialect) for part in (rows[: len(rows) // 2], rows[len(rows) // 2 :])]
        if way == 0:
            saved(folder / f"{name}.csv", header + "".join(halves))
        elif way == 1:
            (folder / f"{name}.csv").mkdir()
            for number, half in enumerate(halves):
                saved(
                    folder / f"{name}.csv/part-0000{number}-5f3a-c000.csv.gz",
                    gzip.compress((header + half).encode()),
                )
        else:
            saved(folder / f"{name}-header.csv", header)
            (folder / name).mkdir()
            for number, half in enumerate(halves):
                if way == 2:
                    with zipfile.ZipFile(folder / f"{name}{number}.zip", "w") as archive:
                        archive.writestr(f"{name}{number}.csv", half)
                else:
                    saved(
                        folder / (f"{name}-part00{number}.csv" if way == 3 else f"{name}/part-r-{number}"),
                        half,
                    )
    return folder, graph, ReadOptions(None, delimiter, quote, between)


def two_tables(graph, folder, headers, between, **dialect):
    for name, header, rows in zip(("nodes", "edges"), headers, rows_of(graph, between), strict=True):
        saved(folder / f"{name}.csv", csv_text([header.split(), *rows], **dialect))


def gremlin(graph, folder, rng):
    headers = "~id name:String year:Int(single) tags:String[] ~label", "~from ~to ~label note weight:Double"
    two_tables(graph, folder, headers, ";", quotes_texts=rng.random() < 0.5)
    return folder, graph, ReadOptions(quote='"')


def gephi(graph, folder, rng):
    headers = "Id name year:int tags:string[] labels", "Source Target Kind note weight"
    delimiter = rng.choice(",\t")
    two_tables(graph, folder, headers, ";", delimiter=delimiter)
    nodes = {name: (labels, values | {"Id": name}) for name, (labels, values) in graph[0].items()}
    return folder, (nodes, graph[1]), ReadOptions(None, delimiter, '"', ";")


def kgx(graph, folder, rng):
    graph = with_values(graph, lambda key, value: None if {"\t", "\n"} & set(str(value)) else value)
    headers = "id name year synonym category", "subject object predicate note weight"
    two_tables(graph, folder, headers, "|", delimiter="\t", quote="\0")
    nodes, links = with_values(graph, lambda key, value: value if key == "tags" else str(value))
    for name, (_, values) in nodes.items():
        values |= {"id": name, **({"synonym": values.pop("tags")} if "tags" in values else {})}
    return folder, (nodes, links), ReadOptions()


def apoc_csv(graph, folder, rng):
    graph = with_values(graph, lambda key, value: json.dumps(value) if key == "tags" else str(value))
    rows = [["_id", "_labels", "name", "tags", "year", "_start", "_end", "_type", "note", "weight"]]
    for name, (labels, values) in graph[0].items():
        rows.append(
            [
                name,
                f":{labels.replace(' ', ':')}",
                *(values.get(key, "") for key in rows[0][2:5]),
                *[None] * 5,
            ]
        )
    for start, kind, end, values in graph[1]:
        rows.append([*[None] * 5, start, end, kind, values.get("note", ""), values.get("weight", "")])
    return saved(folder / "all.csv", csv_text(rows, quotes_texts=True)), graph, ReadOptions()


def plain_table(graph, folder, rng):
    rows = [[name, values.get("name"), values.get("year")] for name, (_, values) in graph[0].items()]
    header, delimiter, output = (
        [rng.choice(["id", "ref"]), "title", "year"],
        rng.choice(",;\t|"),
        io.StringIO(),
    )
    csv.writer(output, delimiter=delimiter, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])).writerows(
        [header, *rows]
    )
    nodes = {
        row[0] if header[0] == "id" else str(number): (
            "books",
            {key: str(value) for key, value in zip(header, row, strict=True) if value is not None},
        )
        for number, row in enumerate(rows, 1)
    }
    return saved(folder / "books.csv", output.getvalue()), (nodes, []), ReadOptions("table", delimiter, '"')


def parquet(graph, folder, rng):
    nodes, links = rows_of(graph, ";")
    for row in nodes:
        row[3:] = row[3] and row[3].split(";"), row[4].split(";") if len(nodes) % 2 else row[4]
    for name, header, rows in (
        ("Book", ":ID name year tags :LABEL", nodes),
        ("Link", ":START_ID :END_ID :TYPE note weight", links),
    ):
        table = pa.table(list(map(list, zip(*rows, strict=True))), names=header.split())
        pq.write_table(table, folder / f"{name}-part000.parquet", row_group_size=5)
    return folder, graph, ReadOptions()


def json_lines(graph, folder, rng):
    entries = [
        {"type": "node", "id": name, "labels": labels.split(), "properties": values}
        for name, (labels, values) in graph[0].items()
    ] + [
        {
            "type": "relationship",
            "label": kind,
            "start": {"id": start},
            "end": {"id": end},
            "properties": values,
        }
        for start, kind, end, values in graph[1]
    ]
    line_end = rng.choice(["\n", "\n\n"])  # blank lines take it off the fast path
    return saved(folder / "export", line_end.join(map(json.dumps, entries))), graph, ReadOptions()


def graphml(graph, folder, rng):
    def data(values):
        texts = {key: json.dumps(value) if key == "tags" else str(value) for key, value in values.items()}
        return "".join(f"<data key={quoteattr(key)}>{escape(text)}</data>" for key, text in texts.items())

    key, start, between = rng.choice([("labels", ":", ":"), ("labelV", "", ":"), ("labelV", "", "::")])
    parts = ['<graphml><key id="year" attr.type="long"/><key id="weight" attr.type="double"/>']
    parts += ['<key id="tags" attr.list="string"/>', rng.choice(["", f'<key id="{key}"/>']), "<graph>"]
    for name, (labels, values) in graph[0].items():
        parts.append(
            f'<node id="{name}">{data({key: start + labels.replace(" ", between), **values})}</node>'
        )
    for source, kind, target, values in graph[1]:
        parts.append(f'<edge source="{source}" target="{target}">{data({"labelE": kind, **values})}</edge>')
    return saved(folder / "export", "\n".join([*parts, "</graph></graphml>"])), graph, ReadOptions()


def dot(graph, folder, rng):
    def attributes(label, values):
        quoted = {
            key: value.replace('"', '\\"') for key, value in {"label": label, **values}.items() if value
        }
        return ", ".join(f'{key}="{value}"' for key, value in quoted.items())

    nodes, links = with_values(graph, lambda key, value: None if key == "tags" else str(value))
    nodes = {name: (rng.choice(["", labels.split()[0]]), values) for name, (labels, values) in nodes.items()}
    encoding = rng.choice(["utf-8", "latin1"])
    lines = [f'digraph {{ graph [charset="{encoding}"]; node [label="\\N"];']
    lines += [f"{name} [{attributes(*node)}];" for name, node in nodes.items()]
    lines += [f"{start} -> {end} [{attributes(kind, values)}];" for start, kind, end, values in links]
    return saved(folder / "export", "\n".join([*lines, "}"]).encode(encoding)), (nodes, links), ReadOptions()


def structure(ids, edges):
    links = [
        (str(start), "EDGE", str(end), {"weight": weight} if weight else {}) for start, end, weight in edges
    ]
    return {str(name): ("", {}) for name in ids}, links


def random_edges(rng, ids):
    weights = rng.choice([[None], [1, 2, 3], [0.5, 2, 12.25], [None, 0.5]])
    return [(*rng.choices(ids, k=2), rng.choice(weights)) for _ in range(rng.randint(1, 14))]


def edge_list(graph, folder, rng):
    delimiter = rng.choice(" \t,;")
    names = [
        range(1, 7),
        range(0, 90, 7),
        ["ida", "tor", "liv", "Åse"],
        ["007", "7", "08"],
        ["g1", "g2", "5"],
    ]
    edges = random_edges(rng, rng.choice(names + [["New York", "7 Elm Road", "Oslo"]] * (delimiter != " ")))
    point = "," if delimiter != "," and rng.random() < 0.3 else "."
    width = 3 if any(weight for _, _, weight in edges) else 2
    rows = [
        [str(start), str(end), str(weight or "").replace(".", point)][:width] for start, end, weight in edges
    ]
    if rng.random() < 0.3:
        rows.insert(0, [*rng.choice([("source", "target"), ("From", "To")]), "weight"][:width])
    text = rng.choice(["", "# edges\n"]) + "".join(delimiter.join(row) + "\n" for row in rows)
    path = saved(folder / f"g{rng.choice(['.txt', '.edges', '.tsv' if delimiter != ',' else '.csv'])}", text)
    return (
        path,
        structure((end for edge in edges for end in edge[:2]), edges),
        ReadOptions("edges", delimiter),
    )


def networkx_lists(graph, folder, rng):
    edges, library = random_edges(rng, rng.choice([range(6), ["ida", "tor", "liv"]])), nx.MultiDiGraph()
    as_adjacency = rng.random() < 0.5
    for start, end, weight in edges:
        library.add_edge(start, end, **({"weight": weight} if weight and not as_adjacency else {}))
    (nx.write_adjlist if as_adjacency else nx.write_edgelist)(
        library, folder / "g.txt", delimiter=rng.choice(" \t,")
    )
    return folder / "g.txt", structure(library, library.edges(data="weight")), ReadOptions()


def adjacency_list(graph, folder, rng):
    library = nx.gnp_random_graph(rng.randint(3, 9), 0.5, seed=rng.randrange(999))
    if max(degree for _, degree in library.degree) < 2:  # that is an edge list of the same graph too
        library.add_edges_from([(0, 1), (0, 2)])
    text = "".join(" ".join(map(str, [node, *library[node]])) + "\n" for node in library)
    edges = [(node, other, None) for node in library for other in library[node]]
    return saved(folder / "g.txt", text), structure(library, edges), ReadOptions("adjacency")


def metis(graph, folder, rng):
    library = nx.relabel_nodes(
        nx.gnp_random_graph(rng.randint(2, 9), 0.5, seed=rng.randrange(999)), lambda n: n + 1
    )
    weight = rng.choice([None, 4])
    lines = [f"{len(library)} {library.size()}{' 001' if weight else ''}"]
    lines += [" ".join(f"{other} {weight or ''}" for other in sorted(library[node])) for node in library]
    edges = [(start, end, weight) for start, end in sorted(library.edges)]
    return saved(folder / "g.txt", "\n".join(lines) + "\n"), structure(library, edges), ReadOptions("metis")


def matrix_market(graph, folder, rng):
    weight = rng.choice([None, 0.25])
    edges = [(start, end, weight) for start, end, _ in random_edges(rng, range(1, 8))]
    lines = [
        f"%%MatrixMarket matrix coordinate {'real' if weight else 'pattern'} general",
        "%",
        f"8 8 {len(edges)}",
    ]
    lines += [f"{start} {end} {weight or ''}" for start, end, _ in edges]
    return saved(folder / "g.txt", "\n".join(lines)), structure(range(1, 9), edges), ReadOptions()


WRITERS = {admin: 120, edge_list: 150, adjacency_list: 40, metis: 40, plain_table: 40, networkx_lists: 30}
WRITERS |= dict.fromkeys(
    [gremlin, gephi, kgx, apoc_csv, parquet, json_lines, graphml, dot, matrix_market], 15
)


@pytest.mark.parametrize("write", WRITERS, ids=lambda write: write.__name__)
def test_a_graph_reads_back_equal_or_is_refused(tmp_path, write):
    refused = 0
    for seed in range(WRITERS[write]):
        rng = random.Random(f"{write.__name__} {seed}")
        (folder := tmp_path / str(seed)).mkdir()
        path, expected, options = write(random_graph(rng), folder, rng)
        if options != ReadOptions():
            assert read(GraphFile(path, options)) == expected, path
        try:
            assert read(path) == expected, path
        except InputError:
            if options == ReadOptions():
                raise
            refused += 1
    assert refused <= WRITERS[write] // 3
