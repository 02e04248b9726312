"""A setting or an argument takes effect on every route, or a warning says that it cannot."""

from pathlib import Path

import numpy as np
import pytest

import bss_cli
from bss_cli.audio.labels import as_rttm
from bss_cli.turns import Turns
from tests.conversations import make_talk, sdrs
from tests.synthetic import make_scene

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def talk():
    return make_talk([0, 1, 2, 0, 1, 2], n_channels=3, snr_db=35)


def meeting(talk, **options):
    return bss_cli.separate(talk.mixture.T, talk.rate, "meeting", jobs=1, **options)


def test_meeting_counts_no_further_than_it_may(talk):
    result = meeting(talk, config={"counting.max_sources": 2})
    assert len(result.sources) == result.details["count"]["count"] == 2
    assert any("counting.max_sources" in warning for warning in result.warnings)


@pytest.mark.parametrize("group", ["dereverberation", "recording"])
def test_meeting_dries_its_voices_in_the_blocks_that_are_asked_for(talk, monkeypatch, group):
    lengths = []

    def note_length(estimate, rate, *_):
        lengths.append(estimate.images.shape[-1] / rate)
        return estimate

    monkeypatch.setattr("bss_cli.separation.pipeline.dry_voices", note_length)
    meeting(talk, rttm=talk.turns.spans, dereverb=True, config={f"{group}.block_seconds": 8})
    assert 4 < max(lengths) <= 8


def test_a_second_pass_that_meeting_does_not_make_is_warned_of(talk):
    config = {"dereverberation.per_source.delay": 5, "dereverberation.iterations": 1}
    result = meeting(talk, rttm=talk.turns.spans, dereverb=True, config=config)
    assert any("per_source has no effect" in warning for warning in result.warnings)


def test_the_motion_of_a_long_static_recording_is_on_record():
    scene = make_scene(seconds=10)
    config = {"recording": {"whole_seconds": 5, "excerpt_seconds": 4, "block_seconds": 5}, "refinements": []}
    details = bss_cli.separate(scene.mixture.T, scene.rate, config=config, jobs=1).details
    assert details["blocks"] > 1 and not details["moving"]
    assert details["motion"] < 0.1


def test_a_file_of_turns_need_not_be_named_after_its_recording(talk, workdir):
    named = Turns(talk.turns.spans, ("Ann", "Bo", "Cy"))
    Path("labels.rttm").write_text(as_rttm(named, "monday"))
    result = meeting(talk, rttm="labels.rttm")
    assert (result.names, result.warnings) == (["Ann", "Bo", "Cy"], [])

    Path("corpus.rttm").write_text(as_rttm(talk.turns, "sunday") + as_rttm(named, "monday"))
    assert meeting(talk, rttm="corpus.rttm", name="monday").names == ["Ann", "Bo", "Cy"]
    with pytest.raises(bss_cli.BssError, match="several recordings"):
        meeting(talk, rttm="corpus.rttm")


def test_turns_may_be_a_list(talk):
    result = meeting(talk, rttm=[("ABC"[source], start, end) for source, start, end in talk.turns.spans])
    assert result.names == ["A", "B", "C"]
    np.testing.assert_allclose(result.turns, talk.turns.spans)
    assert sdrs(talk.images, result.sources.swapaxes(1, 2)).min() > 12


@pytest.mark.parametrize("turns", [[], [(0, 2, 1)], [(0, 99, 100)], [(0, 1)], [(0, "soon", 2)]])
def test_a_list_that_holds_no_turns_is_refused(talk, turns):
    with pytest.raises(bss_cli.BssError, match="rttm must"):
        meeting(talk, rttm=turns)
