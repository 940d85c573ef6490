import pytest


@pytest.fixture
def saved(tmp_path):
    """Saves a table, and gives the keys that name it."""

    def save(text, **keys):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return {"file": tmp_path / "table.csv", **keys}

    return save
