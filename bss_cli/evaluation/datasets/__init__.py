"""Finding a dataset's mixtures and their true sources."""
