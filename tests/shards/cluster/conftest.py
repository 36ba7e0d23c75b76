import pytest

from gdbplug.shards.cluster.connection import Cluster
from tests.support.cluster import running_cluster


@pytest.fixture(scope="module")
def pair():
    """The client of two workers. A worker takes seconds to start, so the tests of a file share them."""
    with running_cluster(2) as client:
        yield client


@pytest.fixture
def cluster(pair):
    return Cluster(pair)
