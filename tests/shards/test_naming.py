import numpy as np
import pytest

from gdbplug.shards.naming import named_nodes
from tests.support.graphs import graph, sharded


@pytest.mark.parametrize(
    ("properties", "name"),
    [
        (lambda n: {"name": f"n{n}", "id": n}, "n7"),
        (lambda n: {"shipName": f"ship{n % 3}", "customerID": n % 3, "orderID": 100 + n}, "107"),
        (lambda n: {"name": f"n{n % 2}", "id": n}, "7"),
        (lambda n: {"buyerName": f"b{n}", "orderName": f"o{n}"}, "o7"),
        (lambda n: {"title": "Dr", "firstName": f"f{n % 4}", "lastName": f"l{n // 4}"}, "f3 l1"),
        (lambda n: {"name": f"n{n}" if n != 7 else None, "badge_no": n}, "7"),
        (lambda n: {"name": "same", "customerID": n % 3}, "same"),
        (lambda n: {"customerID": n % 3, "total": n}, None),
    ],
)
@pytest.mark.parametrize("shards", [1, 3])
def test_a_node_is_named_by_what_tells_it_from_its_peers(properties, name, shards):
    orders = {f"o{number}": ("Order", properties(number)) for number in range(20)}
    ships = {f"s{number}": ("Ship", {"shipName": f"ship{number}"}) for number in range(3)}

    named = named_nodes(sharded(graph(orders | ships), shards), np.array([7, 21], np.int32))

    assert [node.name for node in named] == [name, "ship1"]
