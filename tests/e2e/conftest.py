"""Fixtures for the end-to-end tests. CBMFLUX_BUILD names the build folder (default: build)."""
import pytest


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NO_COLOR", raising=False)
