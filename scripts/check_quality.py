"""Say how well the estimate of quality agrees with the true SDR on a dataset.

bss evaluate DATASET -m METHOD... --json | python scripts/check_quality.py
"""

import json
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from scripts.calibration.agreement import agreement


def main() -> None:
    scored = [result for result in map(json.loads, sys.stdin) if result.get("scores")]
    if len(scored) < 2:
        sys.exit(f"this needs two or more scored results. {__doc__}")
    true = np.array([np.nanmean(np.array(result["scores"]["sdr"], float)) for result in scored])
    print(agreement(true, np.array([result["blind"]["overall_quality_db"] for result in scored])))


if __name__ == "__main__":
    main()
