"""Datasets from dry sources and simulated rooms."""
