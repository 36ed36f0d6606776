import pytest


@pytest.fixture(autouse=True)
def own_folder_for_studies(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
