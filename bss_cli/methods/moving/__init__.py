"""Methods for sources that move."""
