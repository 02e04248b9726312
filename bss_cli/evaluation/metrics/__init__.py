"""Scores of separated sources against the true ones."""
