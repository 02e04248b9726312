"""The command that makes the README's table."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from scripts import results
from tests.commands import save

ROOT = Path(__file__).parents[2]


def utterances(*names, seconds=7):
    for name in names:
        save(f"corpus/{name}.wav", np.full((1, seconds * 8000), 0.1), 8000)


def test_talkers_have_enough_speech_and_were_not_tuned_on(workdir):
    utterances("7-1-0000", "7-1-0001", "7-1-0002", "8-1-0000", "533-1-0000", "533-1-0001", "notes")
    (talker,) = results.talkers(Path("corpus"), workdir / "work")
    assert (talker.stem, soundfile.info(talker).duration) == ("7", 14)


def test_the_tables_own_chapters_come_first(workdir):
    utterances("1-1-0000", "7059-1-0000", seconds=13)
    utterances("7059-77897-0000", seconds=12)
    first, _ = results.talkers(Path("corpus"), workdir / "work")
    assert (first.stem, soundfile.info(first).duration) == ("7059", 12)


def test_a_corpus_of_too_few_talkers_is_refused(workdir):
    utterances("7-1-0000", seconds=12)
    done = CliRunner().invoke(results.main, ["corpus"])
    assert done.exit_code == 2
    assert "Give a corpus with 4 or more" in done.stderr


def test_a_row_is_made_from_the_bundled_voices(workdir):
    pytest.importorskip("pyroomacoustics")
    done = CliRunner().invoke(results.main, ["--row", "close-mics", "--mixtures", "1", "-j", "1"])
    before, after, worst_mixture, worst_talker = map(float, re.findall(r"\| (-?\d+\.\d)", done.stdout))
    assert before + 10 < worst_talker < worst_mixture == after


def test_the_readme_has_the_scripts_rows():
    readme = (ROOT / "README.md").read_text()
    assert [row.title for row in results.ROWS.values() if f"| {row.title} |" not in readme] == []
