"""Make the example that `bss demo` separates: two synthetic talkers in a simulated room.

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

from bss_cli.evaluation.simulation.dataset import read_dry
from bss_cli.evaluation.simulation.scene import Bearing, Line, Room, Scene, Source
from bss_cli.evaluation.simulation.simulator import Simulator

LINES = {
    "en_US-ljspeech-medium": "The ferry leaves the harbour at seven. If the fog has lifted by then, "
    "we should reach the island in time for a late breakfast.",
    "en_US-john-medium": "Warm the pan before you add the onions. Stir them slowly, keep the flame low, "
    "and wait until they turn golden.",
}
SCENE = Scene(
    room=Room(size=(5.2, 4.1, 2.7), rt60=0.2),
    microphones=Line(centre=(2.5, 1.6, 1.3), count=2, spacing=0.15),
    sources=[Source(position=Bearing(-40, 1.1)), Source(position=Bearing(35, 1.0))],
    rate=16000,
    seconds=8,
)


def speak(piper: Path, model: Path, text: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as scratch:
        speech = Path(scratch, "speech.wav")
        steady = ["--noise-scale", "0", "--noise-w-scale", "0", "--sentence-silence", "0.2"]
        subprocess.run([piper, "-m", model, "-f", speech, *steady], input=text, text=True, check=True)
        signal = read_dry(speech, SCENE.rate)
    click.echo(f"{model.stem}: {len(signal) / SCENE.rate:.2f} s")
    return signal


@click.command(help=__doc__.splitlines()[0])
@click.option("--piper", required=True, type=click.Path(exists=True, path_type=Path), help="Its executable.")
@click.option("--voices", required=True, type=click.Path(exists=True, path_type=Path), help="Their folder.")
def main(piper: Path, voices: Path) -> None:
    signals = [speak(piper, voices / f"{voice}.onnx", text) for voice, text in LINES.items()]
    recording = Simulator(SCENE).record(signals, np.random.default_rng(0))
    # Rounding the images before they are mixed keeps their sum exact.
    first, second = np.round(recording.images * 2**15).astype(np.int16)
    folder = Path(__file__).parents[1] / "bss_cli" / "demo"
    for name, audio in {"mix": first + second, "source_1": first, "source_2": second}.items():
        soundfile.write(folder / f"{name}.flac", audio.T, SCENE.rate)


if __name__ == "__main__":
    main()
