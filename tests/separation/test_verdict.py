import numpy as np
import pytest

import bss_cli
from tests.synthetic import image_sdr, make_scene


def separate(scene, method, **options):
    return bss_cli.separate(scene.mixture.T, scene.rate, method, **options)


def test_a_good_result_is_estimated_as_such_and_draws_no_warning():
    scene = make_scene(seconds=6)
    result = separate(scene, "auxiva")
    assert image_sdr(scene.images, result.sources.swapaxes(1, 2)) > 12
    assert min(result.blind["quality_db"]) > 10 and not result.warnings
    assert result.blind["overall_quality_db"] == pytest.approx(np.mean(result.blind["quality_db"]), abs=0.1)


def test_a_failure_draws_a_warning_with_the_remedies_that_fit():
    scene = make_scene()
    noise = np.random.default_rng(0).standard_normal(scene.images.shape, np.float32)
    with pytest.warns(UserWarning) as caught:
        separate(scene._replace(images=scene.images + noise / 2), "auxiva")
    (message,) = (str(one.message) for one in caught if "probably failed" in str(one.message))
    assert "try --method auto, or --denoise" in message and "more microphones" not in message
