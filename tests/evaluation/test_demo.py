import re
import sys
from pathlib import Path

import numpy as np
import pytest

from bss_cli.audio.reading import read_audio
from bss_cli.evaluation.simulation.dataset import VOICE_FOLDER
from bss_cli.evaluation.simulation.scene import find_scene, load_scene
from bss_cli.evaluation.simulation.simulator import Simulator
from tests.commands import QUICK, bss, contents, save


def test_the_demo_replaces_only_an_earlier_demo(workdir, scene):
    bss(f"separate {save('demo.wav', 0.05 * scene.mixture, scene.rate)} {QUICK}")
    mine = contents("separated/hva/demo")
    for _ in range(2):
        assert "hva/demo_2/source_1.wav" in bss("demo").stdout
    assert contents("separated/hva/demo") == mine
    Path("separated/hva/demo_2/mix.flac").write_text("mine")
    bss("demo")
    assert Path("separated/hva/demo_2/mix.flac").read_text() == "mine"


def test_the_bundled_responses_are_those_of_the_demos_scene():
    pytest.importorskip("pyroomacoustics")
    for k, (simulated,) in enumerate(Simulator(load_scene(find_scene("demo"))).responses, 1):
        bundled, _ = read_audio(VOICE_FOLDER.with_name(f"response_{k}.flac"))
        assert np.corrcoef(simulated.ravel(), bundled.ravel())[0, 1] > 0.999


def test_the_conversation_is_counted_separated_and_ready_to_hear(workdir, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyroomacoustics", None)
    printed = bss("demo conversation").stdout
    gains = [
        float(after) - float(before) for before, after in re.findall(r"(\S+) dB before, +(\S+)", printed)
    ]
    assert "meeting found 3" in printed
    assert len(gains) == 3
    assert min(gains) > 10
    assert int(re.search(r"error of (\d+)%", printed)[1]) < 20
    assert '"outline": "listen.js"' in Path("separated/demo/listen.html").read_text()
