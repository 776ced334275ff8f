"""The dean plugin."""
