"""The parts of `scripts/calibrate_quality.py`."""
