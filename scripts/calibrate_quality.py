"""Calibrate the meter by which `auto` chooses, on simulated rooms, and store the result in the package.

    python scripts/calibrate_quality.py [--scenes N] [--cache DIR]

It needs the `dev` extra and no data. Prints how well it does on scenes that were held out in turn.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np
from tqdm import trange

sys.path.insert(0, str(Path(__file__).parents[1]))

from bss_cli.analysis.quality.meter import CALIBRATION_FILE, HIGHEST_DB, LOWEST_DB
from scripts.calibration.agreement import agreement
from scripts.calibration.regression import Example, fit
from scripts.calibration.results import results
from scripts.calibration.variants import variants

N_FOLDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scenes", type=int, default=132)
    parser.add_argument(
        "--cache", type=Path, default=Path("separated/calibration"), help="for the separations"
    )
    args = parser.parse_args()
    args.cache.mkdir(parents=True, exist_ok=True)

    examples = []
    for scene in trange(args.scenes, disable=None):
        rng = np.random.default_rng(scene)
        for result in results(scene, args.cache):
            examples += [Example.of(one, scene, is_real=one is result) for one in variants(result, rng)]

    held_out = []
    for fold in range(N_FOLDS):
        calibration = fit([one for one in examples if one.scene % N_FOLDS != fold])
        tested = [one for one in examples if one.scene % N_FOLDS == fold and one.is_real]
        held_out += [
            (one.sdr.mean(), np.clip(calibration(one.clues), LOWEST_DB, HIGHEST_DB).mean()) for one in tested
        ]
    print(agreement(*np.transpose(held_out)))

    CALIBRATION_FILE.write_text(json.dumps(fit(examples).as_json(), separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
