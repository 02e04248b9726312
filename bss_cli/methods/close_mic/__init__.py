"""A microphone per source: each keeps its own source, and loses the bleed of the others."""
