"""Make the bundled audio: what `bss demo` separates, and the voices of `bss simulate`.

    python -m venv tts && tts/bin/pip install piper-tts
    tts/bin/python -m piper.download_voices --download-dir voices en_US-ljspeech-medium en_US-john-medium
    python scripts/make_demo.py --piper tts/bin/piper --voices voices

Piper is under the GPL and is only run, from its own environment. Its noise is switched off, since it takes
no seed. bss_cli/demo/CREDITS.md gives the voices' terms.
"""

import subprocess
import tempfile
from pathlib import Path

import click
import numpy as np
import soundfile
from scipy.signal import resample_poly

from bss_cli.evaluation.simulation.dataset import VOICE_FOLDER, read_dry
from bss_cli.evaluation.simulation.scene import Array, Bearing, Room, Scene, Source, find_scene, load_scene
from bss_cli.evaluation.simulation.simulator import Simulator

LINES = {
    "en_US-ljspeech-medium": "The ferry leaves the harbour at seven. If the fog has lifted by then, "
    "we should reach the island in time for a late breakfast.",
    "en_US-john-medium": "Warm the pan before you add the onions. Stir them slowly, keep the flame low, "
    "and wait until they turn golden.",
}
SCENE = Scene(
    room=Room(size=(5.2, 4.1, 2.7), rt60=0.2),
    microphones=Array(centre=(2.5, 1.6, 1.3), count=2, spacing=0.15),
    sources=[Source(position=Bearing(-40, 1.1)), Source(position=Bearing(35, 1.0))],
    rate=16000,
    seconds=8,
)
# A model, how long it is drawn out in percent, and its lines. Drawing a voice out lowers it into another.
VOICES = [
    (
        "en_US-ljspeech-medium",
        100,
        "Shall we start with the plans for the garden? The seeds arrived on Monday morning. "
        "I would put the beans along the south wall. They need far more sun than the lettuce does. "
        "Somebody has to water them in August. I can write a list for the door of the shed. "
        "Then we all know whose turn it is. Is there anything else before we finish?",
    ),
    (
        "en_US-john-medium",
        100,
        "The old fence will not last another winter. I asked for a price at the timber yard. "
        "It was rather more than we had hoped. We could do most of the work ourselves. "
        "My brother has a trailer that we can borrow. Saturday would suit me best. "
        "Bring gloves, because the posts are rough. It should take about five hours.",
    ),
    (
        "en_US-ljspeech-medium",
        118,
        "There is still some money left from last year. I would rather spend it on a rain barrel. "
        "The tap by the gate has been dripping for weeks. Nobody seems to know who has the key. "
        "Let me look into that tomorrow. The apple tree needs cutting back as well. "
        "That can wait until the leaves are down.",
    ),
    (
        "en_US-john-medium",
        86,
        "Sorry, may I add one small thing? The school would like to visit in the spring. "
        "There would be about twenty children. They could each plant a sunflower. "
        "We only need a few more watering cans. I will ask the teacher for a date. "
        "Perhaps we could offer them some juice. The long table would do nicely for that.",
    ),
]
FOLDER = VOICE_FOLDER.parent


def speak(piper: Path, model: Path, text: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as scratch:
        speech = Path(scratch, "speech.wav")
        steady = ["--noise-scale", "0", "--noise-w-scale", "0", "--sentence-silence", "0.2"]
        subprocess.run([piper, "-m", model, "-f", speech, *steady], input=text, text=True, check=True)
        signal = read_dry(speech, SCENE.rate)
    click.echo(f"{model.stem}: {len(signal) / SCENE.rate:.2f} s")
    return signal


def make_two_talkers(piper: Path, models: Path) -> None:
    signals = [speak(piper, models / f"{model}.onnx", text) for model, text in LINES.items()]
    recording = Simulator(SCENE).record(signals, np.random.default_rng(0))
    # Rounding the images before they are mixed keeps their sum exact.
    first, second = np.round(recording.images * 2**15).astype(np.int16)
    for name, audio in {"mix": first + second, "source_1": first, "source_2": second}.items():
        soundfile.write(FOLDER / f"{name}.flac", audio.T, SCENE.rate)


def make_voices(piper: Path, models: Path) -> None:
    """A lossy format does no harm: the true source is whatever is played."""
    VOICE_FOLDER.mkdir(exist_ok=True)
    for k, (model, percent, text) in enumerate(VOICES, 1):
        voice = resample_poly(speak(piper, models / f"{model}.onnx", text), percent, 100)
        soundfile.write(VOICE_FOLDER / f"voice_{k}.ogg", 0.8 * voice / np.abs(voice).max(), SCENE.rate)


def make_responses() -> None:
    """With these the conversation is mixed when it is asked for, which keeps the package small."""
    scene = load_scene(find_scene("demo"))
    responses = Simulator(scene).responses
    peak = max(np.abs(response).max() for response in responses)
    for k, (response,) in enumerate(responses, 1):
        soundfile.write(FOLDER / f"response_{k}.flac", 0.9 * response.T / peak, scene.rate)


@click.command(help=__doc__.splitlines()[0])
@click.option("--piper", required=True, type=click.Path(exists=True, path_type=Path), help="Its executable.")
@click.option("--voices", required=True, type=click.Path(exists=True, path_type=Path), help="Their folder.")
def main(piper: Path, voices: Path) -> None:
    make_two_talkers(piper, voices)
    make_voices(piper, voices)
    make_responses()


if __name__ == "__main__":
    main()
