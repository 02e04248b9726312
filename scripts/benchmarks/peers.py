"""Separate a file with a peer library, as a user of that library would.

    python peers.py NAME MIX.wav OUT_DIR --sources N --iterations K --length L --hop H [--wpe] [--rate HZ]

Writes each source's image at every microphone to OUT_DIR/source_K.wav. The suites time this script as a
whole, so it imports nothing of bss, and only the library that the chosen peer needs.
"""

import argparse
from pathlib import Path

import numpy as np
import soundfile

NAMES = ("auxiva", "ilrma", "fastmnmf2", "ssspy-hva")


def with_pyroomacoustics(audio: np.ndarray, options: argparse.Namespace) -> np.ndarray:
    """(samples, channels) to (sources, samples, channels)."""
    import pyroomacoustics as pra

    length, hop = options.length, options.hop
    window = pra.hann(length)
    padded = np.pad(audio, ((0, length), (0, 0)))
    mixture = pra.transform.stft.analysis(padded, length, hop, win=window)  # (frames, bins, channels)
    settings = {"n_src": options.sources, "n_iter": options.iterations}
    if options.model:
        settings["model"] = options.model
    if options.name == "fastmnmf2":
        images = pra.bss.fastmnmf2(mixture, mic_index="all", **settings).transpose(3, 1, 2, 0)
    else:
        # ILRMA needs as many channels as sources.
        kept = principal_components(mixture, options.sources) if options.name == "ilrma" else mixture
        outputs = getattr(pra.bss, options.name)(kept, proj_back=False, **settings)
        microphones = mixture.transpose(2, 0, 1)
        scales = np.stack([pra.bss.projection_back(outputs, channel) for channel in microphones], axis=-1)
        images = np.einsum("tfn,fnm->ntfm", outputs, scales.conj())
    dual = pra.transform.stft.compute_synthesis_window(window, hop)
    signals = np.stack([pra.transform.stft.synthesis(image, length, hop, win=dual) for image in images])
    return signals[:, length - hop :][:, : len(audio)]


def principal_components(mixture: np.ndarray, n_kept: int) -> np.ndarray:
    """The strongest directions in each bin of (frames, bins, channels)."""
    if n_kept == mixture.shape[2]:
        return mixture
    vectors = np.linalg.eigh(np.einsum("tfm,tfn->fmn", mixture, mixture.conj()))[1][..., -n_kept:]
    return np.einsum("tfm,fmk->tfk", mixture, vectors.conj())


def with_nara_wpe(audio: np.ndarray, rate: int) -> np.ndarray:
    """(samples, channels) with less reverberation. It predicts from 48 ms back, over a further 0.5 s."""
    from nara_wpe.utils import istft, stft
    from nara_wpe.wpe import wpe

    framing = {"size": round(0.064 * rate), "shift": round(0.016 * rate)}
    spectra = wpe(stft(audio.T, **framing).transpose(2, 0, 1), taps=30, delay=3, iterations=3)
    return istft(spectra.transpose(1, 2, 0), **framing).T[: len(audio)]


def with_ssspy(audio: np.ndarray, options: argparse.Namespace) -> np.ndarray:
    """(samples, channels) to (sources, samples, channels)."""
    from scipy import signal
    from ssspy.algorithm import projection_back
    from ssspy.bss.hva import HVA
    from ssspy.transform import whiten

    framing = {"window": "hann", "nperseg": options.length, "noverlap": options.length - options.hop}
    mixture = signal.stft(audio.T, **framing)[2]  # (channels, bins, frames)
    hva = HVA(scale_restoration=False)
    white = whiten(mixture)[-options.sources :]  # The strongest components come last.
    outputs = hva(hva.normalize_by_spectral_norm(white), n_iter=options.iterations)
    images = [projection_back(outputs, reference=mixture, reference_id=m) for m in range(len(mixture))]
    return signal.istft(np.stack(images), **framing)[1].transpose(1, 2, 0)[:, : len(audio)]


def parse(arguments: list[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", choices=NAMES)
    parser.add_argument("mixture", type=Path)
    parser.add_argument("out", type=Path)
    for option, default in {"sources": 2, "iterations": 100, "length": 4096, "hop": 2048}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    parser.add_argument("--model", choices=("laplace", "gauss"), help="of AuxIVA")
    parser.add_argument("--wpe", action="store_true", help="take out reverberation first, with nara_wpe")
    parser.add_argument("--rate", type=int, help="work at this sample rate")
    return parser.parse_args(arguments)


def separate(options: argparse.Namespace) -> tuple[np.ndarray, int]:
    """The images as (sources, samples, channels), and their rate."""
    np.random.seed(0)  # noqa: NPY002 - pyroomacoustics draws from the global generator.
    audio, rate = soundfile.read(options.mixture)
    if not options.rate:
        return _images(audio, rate, options), rate
    from scipy.signal import resample_poly

    images = _images(resample_poly(audio, options.rate, rate), options.rate, options)
    return resample_poly(images, rate, options.rate, axis=1)[:, : len(audio)], rate


def _images(audio: np.ndarray, rate: int, options: argparse.Namespace) -> np.ndarray:
    library = with_ssspy if options.name == "ssspy-hva" else with_pyroomacoustics
    return library(with_nara_wpe(audio, rate) if options.wpe else audio, options)


def main() -> None:
    options = parse()
    images, rate = separate(options)
    options.out.mkdir(parents=True, exist_ok=True)
    for number, image in enumerate(images, start=1):
        soundfile.write(options.out / f"source_{number}.wav", image, rate, "FLOAT")


if __name__ == "__main__":
    main()
