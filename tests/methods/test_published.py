"""configs/papers/ holds the papers' settings, and nothing of ours gets in beside them."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

import bss_cli
from bss_cli.config import read_yaml
from bss_cli.dsp.stft import StftSettings
from bss_cli.errors import ConfigError
from bss_cli.methods import registry
from bss_cli.methods.published import PAPERS, PAPERS_FOLDER, published_config
from bss_cli.separation.request import Request, resolve_config
from tests.synthetic import Scene, image_sdr, make_scene

pytestmark = pytest.mark.filterwarnings("ignore:sources . and . still share")

FILES = sorted(PAPERS_FOLDER.glob("*.yaml"))
# By paper: its sample rate, and its window and hop in samples.
STFTS = {
    "hva": (16000, 4096, 2048),
    "dr-bss": (16000, 2048, 1024),
    "c-palm": (16000, 2048, 512),
    "lasso": (11025, 512, 256),
    "moving": (16000, 512, 256),
}
# The value that turns each of our additions off.
ADDITIONS = {
    "guidance": 0,
    "inertia": 0,
    "early_taps": 0,
    "whitening_strength": 1,
    "residual": "drop",
    "blend": 0,
    "taper": False,
    "normalise": False,
    "whiten": False,
}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_each_file_is_a_blind_config_without_our_additions(path):
    request = Request(resolve_config(None, read_yaml(path)))
    assert not request.oracle
    assert request.recording.bandwidth is None
    assert request.recording.whole_seconds > 24 * 3600
    for stage in registry.stages(request.stage):
        assert all(stage.get(key, off) == off for key, off in ADDITIONS.items())
        assert not stage.get("coupling", {}).get("widths_hz")
        assert not stage.get("smoothing", {}).get("bins")
        if registry.find(stage["method"]).family == "determined":
            assert (stage["alignment"], stage["start"]) == ("none", None)


@pytest.mark.parametrize("method", PAPERS)
def test_no_setting_is_left_to_a_default_that_we_may_tune(method):
    for stage in registry.stages(published_config(method)):
        if stage["method"] in PAPERS:
            assert set(read_yaml(registry.find(stage["method"]).defaults)) <= set(stage)


@pytest.mark.parametrize(("method", "paper"), PAPERS.items())
def test_the_window_is_the_papers_at_its_rate(method, paper):
    rate, *sizes = STFTS[paper]
    for stage in registry.stages(published_config(method)):
        assert list(StftSettings(**stage["stft"]).in_samples(rate)) == sizes


def demo_scene():
    """Real speech: without alignment, the papers' methods cannot follow the synthetic talkers."""
    folder = Path(bss_cli.__file__).with_name("demo")
    images = [soundfile.read(folder / f"source_{k}.flac", frames=64000)[0].T for k in (1, 2)]
    return Scene(np.stack(images), None, None, 16000)


@pytest.mark.parametrize("method", PAPERS)
def test_each_separates(method):
    config = published_config(method)
    for stage in registry.stages(config):
        if "iterations" in stage:
            stage["iterations"] = min(stage["iterations"], 50)
    is_blind = registry.find(method).family != "known_filters"
    scene = demo_scene() if is_blind else make_scene(3, seconds=1)
    filters = None if is_blind else scene.filters.mT
    result = bss_cli.separate(scene.mixture.T, scene.rate, config=config, filters=filters, jobs=1)
    assert result.method == method
    assert image_sdr(scene.images, result.sources.mT) > 4  # An equal share of the mixture scores 3 at best.


def test_a_long_recording_with_an_empty_band_is_separated_whole():
    spectrum = np.fft.rfft(np.tile(make_scene(seconds=2).mixture, 31))
    audio = np.fft.irfft(spectrum, 2 * 62 * 8000).T
    ours, published = (
        bss_cli.separate(audio, 16000, "auxiva", config=config | {"iterations": 1}, jobs=1).details
        for config in ({}, published_config("auxiva"))
    )
    assert {"bandwidth", "blocks"} <= set(ours)
    assert not {"bandwidth", "blocks"} & set(published)


@pytest.mark.parametrize(
    ("method", "message"),
    [("auto", "auto has no published settings.*hva"), ("w-exact", "no published"), ("hav", "unknown method")],
)
def test_a_method_of_no_paper_is_refused(method, message):
    with pytest.raises(ConfigError, match=message):
        published_config(method)
