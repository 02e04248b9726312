"""Blind source separation of multichannel recordings."""
