"""Methods for any number of sources, solved bin by bin."""
