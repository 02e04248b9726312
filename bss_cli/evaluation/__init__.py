"""Scores, datasets, summaries, reports and simulated rooms."""
