"""Weighted prediction error beside nara_wpe's, on the same spectrogram with the same settings."""

import numpy as np
from nara_wpe.wpe import wpe

from bss_cli.dsp.prediction import Prediction
from bss_cli.dsp.stft import Stft
from bss_cli.runtime.parallel import Workers, available_cores
from scripts.benchmarks.harness import Bench, heading, timed

SETTINGS = {"taps": 10, "delay": 3, "iterations": 3}  # nara_wpe's defaults, as is the STFT.
LENGTH, HOP = 512, 128


def run(bench: Bench) -> None:
    heading("dereverberation of 10 s", "nara_wpe", target=True)
    for n_channels in 2, 8:
        compare(bench, bench.case(2, n_channels).audio)


def compare(bench: Bench, audio: np.ndarray) -> None:
    noisy = audio + 0.03 * np.random.default_rng(0).standard_normal(audio.shape, np.float32)
    mixture = Stft(LENGTH, HOP, audio.shape[1], bench.rate).analyse(noisy)
    precise = mixture.astype(complex)  # As its own STFT gives it.

    def ours() -> None:
        with Workers(available_cores()) as workers:
            Prediction(**SETTINGS).subtract(mixture.copy(), mixture, workers)

    bench.compare(f"{len(audio)} channels", timed(ours), timed(lambda: wpe(precise, **SETTINGS)), target=8)
