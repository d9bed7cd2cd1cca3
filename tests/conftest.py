import json
import os

# Two workers with two BLAS threads each would fight over two cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# ArviZ 0.x writes a cache file on import, and parallel workers race on it unless it is there.
import arviz  # noqa: F401
import matplotlib
import pytest

from bayespred.cli import main

matplotlib.use("Agg")


class Run:
    """One run of the command line, in this process."""

    def __init__(self, capsys, arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        self.status = stop.value.code or 0
        self.out, self.err = capsys.readouterr()

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    return lambda *arguments: Run(capsys, arguments)
