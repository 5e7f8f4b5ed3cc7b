import pytest


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file whose name says nothing about its format."""

    def save(content, name="input"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
