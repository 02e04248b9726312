"""Sources in background noise, which is one more class of the model."""
