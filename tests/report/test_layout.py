import itertools
import random

from gdbplug.report.layout import Edge, Vertex, lay_out


def test_boxes_never_overlap_and_everything_is_inside_the_picture():
    rng = random.Random(0)
    for _ in range(200):
        count = rng.randint(1, 7)
        vertices = tuple(Vertex("東W" * rng.randint(0, 20), "p" * rng.randint(0, 9)) for _ in range(count))
        edges = tuple(
            Edge(rng.randrange(count), rng.randrange(count), "T" * rng.randint(0, 20))
            for _ in range(rng.randint(0, 8))
        )
        layout = lay_out(vertices, edges, 400)
        assert len({arrow.path for arrow in layout.arrows}) == len(edges)
        for one, other in itertools.combinations(layout.boxes, 2):
            assert abs(one.x - other.x) > (one.width + other.width) / 2 or abs(one.y - other.y) > one.height
        for item in (*layout.boxes, *layout.arrows):
            assert 0 < item.x - layout.left < layout.width and 0 < item.y - layout.top < layout.height
