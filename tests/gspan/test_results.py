import pickle

from gdbplug.gspan.labels import label_sets
from gdbplug.gspan.results import Pattern


def test_the_id_ignores_numbering_but_not_direction():
    path = Pattern(("A", "B", None), ((0, 1, "x"), (1, 2, 7)), 5)
    assert path.id == Pattern((None, "B", "A"), ((1, 0, 7), (2, 1, "x")), 9).id
    assert path.id != Pattern(("A", "B", None), ((1, 0, "x"), (1, 2, 7)), 5).id


def test_the_query_keeps_nodes_apart_and_their_labels_exact():
    person, actor, bare = label_sets([["Person"], ["Person", "odd` one"], []])
    pattern = Pattern(
        (person, actor, actor, bare), ((0, 1, "R"), (2, 1, "has space"), (2, 2, "R"), (1, 3, "R")), 1
    )
    assert pickle.loads(pickle.dumps(pattern)).cypher == (
        "MATCH (a:Person)-[:R]->(b:Person:`odd`` one`)<-[:`has space`]-(c:Person:`odd`` one`)-[:R]->(c), "
        "(b)-[:R]->(d) WHERE size(labels(a)) = 1 AND size(labels(d)) = 0 AND b <> c RETURN a, b, c, d"
    )
