"""One module for each paper, whose `run(study)` repeats its experiments."""
