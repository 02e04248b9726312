"""Say how well the verdict agrees with the true SDR on a dataset.

bss evaluate DATASET -m METHOD... --json | python scripts/check_quality.py
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from scripts.calibration.agreement import Outcome, trust


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.parse_args()
    scored = [result for result in map(json.loads, sys.stdin) if result.get("scores")]
    if len(scored) < 2:
        parser.error("standard input holds fewer than two scored results. Pipe `bss evaluate --json` to it.")
    print(trust([_outcome(result) for result in scored]))


def _outcome(result: dict[str, Any]) -> Outcome:
    sdr, blind = np.nan_to_num(np.array(result["scores"]["sdr"], float)), result["blind"]
    is_warned_of = any("failed" in warning for warning in result["warnings"])
    return Outcome(sdr, blind["overall_quality_db"], blind["grade"], is_warned_of)


if __name__ == "__main__":
    main()
