"""The parts of `scripts/calibrate_verdict.py` and `scripts/calibrate_quality.py`."""
