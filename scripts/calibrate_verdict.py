"""Calibrate the verdict on simulated scenes, tidy and untidy, and store the result in the package.

    python scripts/calibrate_verdict.py [--scenes N] [--cache DIR]

Each scene is separated by the method that suits it and by two that may not. True images that are merged,
split, swapped, dropped or given knocks are added to those results.

It needs the `dev` extra and no data. Prints how well it does on scenes that were held out in turn.
The cache has a file for each scene and each run. After a change to a method delete its files, and after any
change the folder `heard`.
"""

import argparse
import json
import sys
from pathlib import Path

from tqdm import trange

sys.path.insert(0, str(Path(__file__).parents[1]))

from bss_cli.analysis.verdict.grading import CALIBRATION_FILE, judge
from scripts.calibration.agreement import Outcome, trust
from scripts.calibration.examples import examples
from scripts.calibration.stages import fit_networks

N_FOLDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scenes", type=int, default=112)
    parser.add_argument("--cache", type=Path, default=Path("separated/verdict"), help="for the separations")
    args = parser.parse_args()
    args.cache.mkdir(parents=True, exist_ok=True)
    found = [one for scene in trange(args.scenes, disable=None) for one in examples(scene, args.cache)]

    outcomes = []
    for fold in range(N_FOLDS):
        networks = fit_networks([one for one in found if one.scene % N_FOLDS != fold])
        for one in (one for one in found if one.scene % N_FOLDS == fold and one.is_real):
            verdict = judge(one.heard, networks, only_cleans=one.name == "mono")
            outcomes.append(Outcome(one.sdr, verdict.mean, verdict.grade, verdict.is_alarming))
    print(trust(outcomes))

    stored = {name: network.as_json() for name, network in fit_networks(found)._asdict().items()}
    CALIBRATION_FILE.write_text(json.dumps(stored, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
