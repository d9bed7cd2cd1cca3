import pytest


@pytest.fixture
def predict(cli, tmp_path):
    def run(content, *options):
        path = tmp_path / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("predict", path, "--json", *options)

    return run
