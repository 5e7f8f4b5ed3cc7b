import shlex
from pathlib import Path

import pytest

from colgen.cli.main import main
from tests.files.conftest import saved as saved


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds three small tables. Gives the exit code and standard error."""
    monkeypatch.chdir(tmp_path)
    Path("nodes.csv").write_text("id,x,y\na,1,0\nb,0,1\nc,3,0\n")
    Path("spots.csv").write_text("id,x,y\nt,1,1\n")
    Path("links.csv").write_text("sender,receiver\na,b1\nb,b1\nc,a\n")

    def run(line):
        return main(shlex.split(line)), capsys.readouterr().err

    return run
