"""Recordings in which people take turns."""
