"""Facts about a signal. Each is measured once, and none depends on a method."""
