import numpy as np
import pytest
from matplotlib.figure import Figure

from bss_cli.evaluation.reports import spectrogram
from bss_cli.evaluation.reports.picture import draw_result


@pytest.mark.parametrize("rate", [8000, 48000])
def test_spectrograms_show_tones_at_their_frequency_on_one_scale(rate):
    tone = np.sin(2 * np.pi * 1000 * np.arange(rate) / rate)
    _, loud, quiet, silent = spectrogram.levels(np.outer([1, 0.1, 0.01, 0], tone), rate, 20)[:, :, 10]
    assert loud.argmax() / (len(loud) - 1) * spectrogram.top_frequency(rate) == pytest.approx(1000, abs=21)
    assert loud.max() - quiet.max() == pytest.approx(20, abs=0.1)
    assert silent.max() == pytest.approx(-spectrogram.RANGE_DB)


def test_the_picture_shows_each_signal_the_tracks_and_the_convergence(tmp_path, scene, monkeypatch):
    figures, savefig = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda *given, **options: figures.append(given[0]) or savefig(*given)
    )
    tracks = {"seconds": [0, 4], "delay_ms": [[-0.2, 0.1], [0.3, 0.4]]}
    signals = scene.mixture[0], scene.images[:, 0], scene.rate
    path = tmp_path / "plot.png"
    draw_result(path, *signals, title=r"$\nonsense$ 録音", convergence=[3, 2, 1], details={"tracks": tracks})

    rows = {axes.get_ylabel().partition("\n")[0]: axes for axes in figures[0].axes}
    assert [len(rows[name].images) for name in ("mixture", "source 1", "source 2")] == [1, 1, 1]
    assert [line.get_ydata().tolist() for line in rows["delay"].lines] == tracks["delay_ms"]
    assert rows["convergence"].lines[0].get_ydata().tolist() == [3, 2, 1]
    assert path.read_bytes().startswith(b"\x89PNG")
