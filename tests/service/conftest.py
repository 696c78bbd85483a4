import pytest

from tests.support.cluster import Cluster


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """The whole service with two workers, for tests that break nothing."""
    with Cluster(tmp_path_factory.mktemp("service")) as cluster:
        cluster.flower()
        cluster.workers(2)
        yield cluster
