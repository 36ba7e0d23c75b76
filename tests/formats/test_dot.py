import pickle
import random

import pytest

from gdbplug.errors import InputError
from gdbplug.formats.detection import open_graph
from gdbplug.formats.dot import parser
from gdbplug.formats.dot.parser import parse_dot
from tests.support.contents import contents, read, saved, warnings_given


def parsed(text):
    graph = parse_dot(text, "g.dot")
    return {node: values for node, values, _ in graph.plain_nodes()}, [
        edge[:3] for edge in graph.plain_edges()
    ]


def test_a_file_gives_labels_types_and_text(tmp_path):
    text = 'graph G {\n007[label=spy born=1920 name="NA"];\n7[label=_];\n007--7 [label="*" w=1.50];\n7--7\n}'
    source = pickle.loads(pickle.dumps(open_graph(saved(tmp_path / "unnamed", text))))
    assert not source.directed
    assert contents(source) == (
        {"007": ("spy", {"born": "1920", "name": "NA"}), "7": ("_", {})},
        [("007", "*", "7", {"w": "1.50"}), ("7", "RELATED", "7", {})],
    )


def test_the_whole_grammar():
    nodes, edges = parsed(r"""/* a comment */ DiGraph "name" {
        # another
        rankdir = LR; graph [size="1,2"]
        early
        node [shape=box]; edge [w=1]
        a:port:n -> {b c} -> early [label=R][x=-.5]  // a chain
        subgraph s { node [shape=oval] d; a }
        e, "node" [t="say \"hi\"\n" + "!", h=<<b>x</b>>; u="one \
line"]
    }""")
    shared = {"shape": "box", "t": 'say "hi"\\n!', "h": "<b>x</b>", "u": "one line"}
    boxes = {name: {"shape": "box"} for name in "abc"}
    assert nodes == {"early": {}, **boxes, "d": {"shape": "oval"}, "e": shared, "node": shared}
    pairs = [("a", "b"), ("a", "c"), ("b", "early"), ("c", "early")]
    assert edges == [(*pair, {"w": "1", "label": "R", "x": "-.5"}) for pair in pairs]


def test_a_strict_graph_merges_parallel_edges():
    assert parsed("strict graph { a--b [x=1]; b--a [y=2] }")[1] == [("a", "b", {"x": "1", "y": "2"})]
    assert len(parsed("strict digraph { a->b; b->a; a->b }")[1]) == 2
    assert parsed("graph {}") == ({}, [])


def test_repeated_and_undeclared_nodes_are_reported_with_their_line():
    with warnings_given() as warnings:
        nodes, _ = parsed("graph {\n1 [label=A]\n1 [x=1]\n1 [label=B]\n1 -- 2\n}")
    assert nodes == {"1": {"label": "B", "x": "1"}, "2": {}}
    assert [warning[:31] for warning in warnings] == [
        "g.dot, line 4: node '1' gets an",
        "g.dot, line 5: no statement dec",
    ]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("graph {\n a [name=New York]\n}", "line 4, column 18: found ']', but expected '=' after 'York'"),
        ("graph {\n a -> b }", "line 4, column 4: a graph joins nodes with --"),
        ('graph { a [x="b] }', 'this " is never closed'),
        ("graph { a [x=“b”] }", "curly quote"),
        ("graph { a [x=2020-01-31] }", "expected '='"),
        ("graph { a -- b", "the end of the file"),
        ("graph {} graph {}", "holds one graph"),
        ("0.a=1\ngraph {}", "expected graph or digraph"),
        ("graph " + "{" * 200, "nest deeper than 100"),
        ("graph { {@} -- {@} }".replace("@", " ".join(map(str, range(4000)))), "which is the limit"),
    ],
    ids=range(10),
)
def test_mistakes_are_named_and_placed(text, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_dot(text, "g.dot", first_line=3)


def random_dot(rng):
    arrow = rng.choice(["--", "->"])
    words = ["a", "b", "1", "007", "1.5", "é_", '"a"', '""', '"x -- y"', '"k=v; [z]"', '"two\nlines"', '"->"']
    unusual = [
        "node [a=1];",
        "edge [b=2];",
        "// c\n",
        "k=v;",
        '"q\\"";',
        "{a b}",
        "-1;",
        f"a{arrow}b{arrow}1;",
        "a\n[b=1]\n",
        "a b;",
    ]

    def space():
        return rng.choice(["", " "])

    def statement():
        if rng.random() < 0.03:
            return rng.choice(unusual)
        head = f"{space()}{arrow}{space()}".join(rng.choices(words, k=rng.randint(1, 2)))
        pairs = [
            f"{rng.choice(words)}{space()}={space()}{rng.choice([*words, '-2.5'])}"
            for _ in range(rng.randint(0, 3))
        ]
        attributes = f"{space()}[{rng.choice([' ', ',', '; ', chr(10)]).join(pairs)}]" * (rng.random() < 0.8)
        return head + attributes + rng.choice([";\n", "\n", ";", ";\n\t"])

    kind = rng.choice(["", "strict "]) + ("graph" if arrow == "--" else "digraph")
    return f"{kind} {{\n{''.join(statement() for _ in range(40))}\n}}"


def test_the_fast_path_agrees_with_the_grammar(monkeypatch):
    fast_path, taken = parser.add_plain_run, []
    monkeypatch.setattr(parser, "add_plain_run", lambda *run: taken.append(fast_path(*run)) or taken[-1])
    for seed in range(60):
        text, results = random_dot(random.Random(seed)), []
        for shortest in (1, len(text) * 2):
            monkeypatch.setattr(parser, "SHORTEST_RUN", shortest)
            monkeypatch.setattr(parser, "RUN_BYTES", 40 + 5 * seed)
            with warnings_given() as warnings:
                graph = parse_dot(text, "g.dot")
            results.append((graph.plain_nodes(), graph.plain_edges(), len(warnings)))
        assert results[0] == results[1], text
    assert sum(taken) > 100


def test_placeholders_in_labels(tmp_path):
    content = r'digraph G { a [label="\G.\N"]; b [label="\\N"]; a -> b [label="\T-\H"]; b -> a [label="\E"] }'
    nodes, links = read(saved(tmp_path / "g.dot", content))
    assert [labels for labels, _ in nodes.values()] == ["G.a", r"\\N"]
    assert [kind for _, kind, _, _ in links] == ["a-b", "RELATED"]
