"""True sources reach a method only if its settings declare an oracle."""

import numpy as np
import pytest

import bss_cli
from bss_cli.methods import registry
from bss_cli.plugin import Estimate, Method, MethodConfig, Problem
from tests.commands import bss, metrics, save

IN_BLOCKS = {"recording": {"whole_seconds": 4, "excerpt_seconds": 4, "block_seconds": 4}}
SEEN = []


class Config(MethodConfig, frozen=True):
    admits_it: bool

    @property
    def oracle(self):
        return self.admits_it


def peek(problem: Problem, config: Config) -> Estimate:
    """Return the true sources if they can be had. Reporting motion gets it called on every block."""
    SEEN.append(problem.references is not None)
    halves = np.stack([problem.audio / 2] * 2)
    return Estimate(problem.references if SEEN[-1] else halves, details={"moving": True})


@pytest.fixture(autouse=True)
def registered(workdir, monkeypatch):
    (workdir / "peek.yaml").write_text("admits_it: false\n")
    method = Method("peek", "determined", f"{__name__}:peek", "Looks", workdir / "peek.yaml")
    monkeypatch.setattr(registry, "all_methods", lambda: {"peek": method})
    SEEN.clear()


@pytest.mark.filterwarnings("ignore:sources 1 and 2 still share")
@pytest.mark.parametrize("oracle", [False, True])
@pytest.mark.parametrize("route", ["whole", "in blocks", "as a start"])
def test_from_python(scene, route, oracle):
    config = {"method": "peek", "admits_it": oracle}
    config = {
        "whole": config,
        "in blocks": config | IN_BLOCKS,
        "as a start": {"method": "hva", "iterations": 1, "start": config},
    }[route]
    images = np.tile(scene.images, 2).mT
    result = bss_cli.separate(images.sum(axis=0), scene.rate, config=config, references=images, jobs=1)
    assert set(SEEN) == {oracle}
    assert (len(SEEN) > 1) == (route == "in blocks")
    assert result.oracle == oracle


@pytest.mark.parametrize("oracle", [False, True])
@pytest.mark.parametrize(
    "command",
    ["separate a_mix.wav --reference a_sim_1.wav --reference a_sim_2.wav", "evaluate . --no-report"],
)
def test_from_the_command_line(scene, command, oracle):
    for name, audio in zip(["mix", "sim_1", "sim_2"], [scene.mixture, *scene.images], strict=True):
        save(f"a_{name}.wav", 0.05 * audio, scene.rate)
    bss(f"{command} -m peek --set admits_it={oracle} -j 1")
    record = metrics("separated/peek/a_mix")
    assert set(SEEN) == {oracle}
    assert record["oracle"] == oracle
    assert (min(record["scores"]["sdr"]) > 20) == oracle
