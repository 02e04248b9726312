"""The suites of `scripts/benchmark.py`. Each module has `run(bench: Bench) -> None`."""
