"""A model that a user saved still opens, and puts the same source in the same track."""

import re
import zipfile

import numpy as np
import pytest
import soundfile

from bss_cli.methods.kinds import KINDS
from tests.promises.saved_models import FOLDER, MODELS, apply

LEAST_AGREEMENT_DB = 10  # It leaves room for a better filter. Two sources that changed tracks have under 0.


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model_gives_the_tracks_that_it_gave(name):
    then, now = soundfile.read(FOLDER / f"{name}.flac", always_2d=True)[0], apply(name)
    assert now.shape == then.shape
    agreement = np.sum(then**2, axis=0) / np.sum((now - then) ** 2, axis=0)
    assert 10 * np.log10(agreement.min()) > LEAST_AGREEMENT_DB


def test_every_kind_of_part_is_in_a_stored_model():
    stored = set()
    for name in MODELS:
        with zipfile.ZipFile(FOLDER / f"{name}.bss") as archive:
            stored |= set(re.findall(r'"\$kind": "(.*?)"', archive.read("model.json").decode()))
    assert stored == set(KINDS)
