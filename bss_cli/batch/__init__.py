"""Finding inputs, running many mixtures and writing their results."""
