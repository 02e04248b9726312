import numpy as np
import pytest

from bss_cli.audio.labels import Regions, as_rttm, read_regions, read_turns
from bss_cli.errors import BssError
from bss_cli.evaluation.metrics.diarization import Tolerance, TurnScores, score_turns
from bss_cli.turns import Turn, Turns


def random_turns(rng, n_talkers):
    starts = rng.uniform(0, 60, 8 * n_talkers)
    return Turns(
        tuple(Turn(k % n_talkers, start, start + rng.uniform(0.1, 6)) for k, start in enumerate(starts))
    )


def test_each_kind_of_error_is_told_apart():
    truth = Turns((Turn(0, 0, 6), Turn(1, 5, 9)))
    found = Turns((Turn(1, 0, 6.5), Turn(0, 6.5, 11)))
    assert score_turns(truth, found) == TurnScores(35, 10, 20, 5, 2, 2)
    assert score_turns(truth, truth.reordered([1, 0])).der == 0
    assert score_turns(truth, Turns(())) == TurnScores(100, 100, 0, 0, 2, 0)


@pytest.mark.filterwarnings("ignore:'uem' was approximated")
@pytest.mark.parametrize(("n_true", "n_found"), [(1, 1), (3, 3), (2, 5), (6, 2), (12, 12)])
def test_the_error_equals_pyannotes(n_true, n_found):
    metrics = pytest.importorskip("pyannote.metrics.diarization")
    from pyannote.core import Annotation, Segment

    def annotation(turns):
        return Annotation.from_records((Segment(start, end), k, str(k)) for k, start, end in turns.spans)

    rng = np.random.default_rng(n_true)
    truth, found = random_turns(rng, n_true), random_turns(rng, n_found)
    theirs = metrics.DiarizationErrorRate()(annotation(truth), annotation(found), detailed=True)
    parts = [theirs[name] / theirs["total"] for name in ("missed detection", "false alarm", "confusion")]
    ours = score_turns(truth, found)
    assert [ours.der, ours.missed, ours.false_alarm, ours.confusion] == pytest.approx(
        100 * np.array([theirs["diarization error rate"], *parts])
    )


@pytest.mark.parametrize("tolerance", [Tolerance(0.5), Tolerance(0, True), Tolerance(0.25, True)])
def test_collars_and_scored_regions_equal_pyannotes(tmp_path, tolerance):
    metrics = pytest.importorskip("pyannote.metrics.diarization")
    from pyannote.database.util import load_rttm, load_uem

    rng = np.random.default_rng(0)
    rttm, guess, uem = (tmp_path / name for name in ("a.rttm", "b.rttm", "a.uem"))
    touching = "".join(f"SPEAKER a 1 {start} 2 <NA> <NA> source_1 <NA> <NA>\n" for start in (70, 72))
    rttm.write_text(as_rttm(random_turns(rng, 3), "a") + touching)
    guess.write_text(as_rttm(random_turns(rng, 4), "a"))
    uem.write_text("a 1 5.0 31.0\na 1 40.0 73.0\n")

    measure = metrics.DiarizationErrorRate(collar=tolerance.collar, skip_overlap=tolerance.skip_overlap)
    theirs = measure(load_rttm(rttm)["a"], load_rttm(guess)["a"], uem=load_uem(uem)["a"])
    truth, found = (read_turns(path, recording="a", seconds=99, warn=print) for path in (rttm, guess))
    ours = score_turns(truth, found, read_regions(rttm, uem, ["a"], print), tolerance)
    assert ours.der == pytest.approx(100 * theirs)


def test_regions_without_speech_give_no_figure():
    turns = Turns((Turn(0, 0, 6),))
    with pytest.raises(BssError, match="no true speech"):
        score_turns(turns, turns, Regions(unscored=[(0, 7)]))
