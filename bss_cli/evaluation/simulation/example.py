"""The conversation of `bss demo`, mixed from bundled voices and responses, so that it needs no extra."""

from pathlib import Path

from bss_cli.audio.reading import read_audio
from bss_cli.evaluation.datasets.case import Case
from bss_cli.evaluation.simulation.dataset import VOICE_FOLDER, bundled_voices, simulate_dataset
from bss_cli.evaluation.simulation.scene import SCENE_FOLDER, load_scene


def write_conversation(folder: Path) -> Case:
    scene = load_scene(SCENE_FOLDER / "demo.yaml")
    numbers = range(1, len(scene.sources) + 1)
    responses = [read_audio(VOICE_FOLDER.with_name(f"response_{k}.flac"))[0][None] for k in numbers]
    voices = bundled_voices()[: len(numbers)]
    (mixture,) = simulate_dataset(scene, voices, folder, "conversation", responses=responses)
    name = mixture.stem.removesuffix("_mix")
    images = tuple(folder / f"{name}_sim_{k}.wav" for k in numbers)
    return Case(name, mixture, images, turns=folder / f"{name}.rttm")
