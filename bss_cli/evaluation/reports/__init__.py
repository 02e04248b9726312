"""Summaries, tables, pictures and pages."""
