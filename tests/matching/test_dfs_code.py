import random
from itertools import permutations

import pytest

from gdbplug.matching.dfs_code import minimum_dfs_code


def renumbered(labels, edges, order, directed):
    ends = [(order.index(u), order.index(v), label) for u, v, label in edges]
    if not directed:
        ends = [(min(u, v), max(u, v), label) for u, v, label in ends]
    return tuple(labels[vertex] for vertex in order), tuple(sorted(ends))


@pytest.mark.parametrize("directed", [False, True])
def test_codes_are_equal_exactly_for_isomorphic_multigraphs(directed):
    rng = random.Random(1)
    code_of = {}
    for _ in range(600):
        size = rng.randint(1, 5)
        labels = [rng.choice("aab") for _ in range(size)]
        edges = [
            (rng.randrange(size), rng.randrange(size), rng.choice("xxy")) for _ in range(rng.randint(0, 7))
        ]
        form = min(renumbered(labels, edges, order, directed) for order in permutations(range(size)))
        for _ in range(3):
            labels, edges = renumbered(labels, edges, rng.sample(range(size), size), directed)
            code, order = minimum_dfs_code(labels, rng.sample(edges, len(edges)), directed=directed)
            assert code_of.setdefault(form, code) == code
            assert renumbered(labels, edges, order, directed) == renumbered(*code, range(size), directed)
    assert len(set(code_of.values())) == len(code_of)


def test_a_star_is_not_walked_in_every_order():
    code, order = minimum_dfs_code([0] * 41, [(40, leaf, 0) for leaf in range(40)])
    assert order[0] == 40
    assert code.edges == tuple((0, leaf, 0) for leaf in range(1, 41))
