"""Solve one study many times."""
