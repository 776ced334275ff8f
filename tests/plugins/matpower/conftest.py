import pytest

from gridsolve.plugin import installed


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """The network in a file of this text or these bytes, or in the file at this path."""
    folder = tmp_path_factory.mktemp("cases")

    def network(content, suffix=".m"):
        path = content
        if isinstance(content, str | bytes):
            path = folder / f"case{suffix}"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return installed().reader(path).read(path)

    return network
