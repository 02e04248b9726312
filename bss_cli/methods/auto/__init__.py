"""The method that picks and chains the others."""
