"""Methods that need at least as many microphones as sources."""
