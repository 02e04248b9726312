"""Say how well the estimate of quality agrees with the true SDR on a dataset.

bss evaluate DATASET -m METHOD... --json | python scripts/check_quality.py
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from scripts.calibration.agreement import agreement


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.parse_args()
    scored = [result for result in map(json.loads, sys.stdin) if result.get("scores")]
    if len(scored) < 2:
        parser.error("standard input holds fewer than two scored results. Pipe `bss evaluate --json` to it.")
    true = np.array([np.nanmean(np.array(result["scores"]["sdr"], float)) for result in scored])
    print(agreement(true, np.array([result["blind"]["overall_quality_db"] for result in scored])))


if __name__ == "__main__":
    main()
