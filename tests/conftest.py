from pathlib import Path

import pytest
from hypothesis import settings

from tests.commands import save
from tests.synthetic import make_scene

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the development recordings (../shared/data) are absent")
    return folder


@pytest.fixture(scope="session")
def scene():
    return make_scene(seconds=4)


@pytest.fixture
def workdir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def mix(workdir, scene):
    """mix.wav in the working directory: two talkers at two microphones."""
    return save("mix.wav", 0.05 * scene.mixture, scene.rate)
