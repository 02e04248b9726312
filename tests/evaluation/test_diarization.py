import numpy as np
import pytest

from bss_cli.evaluation.metrics.diarization import TurnScores, score_turns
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
