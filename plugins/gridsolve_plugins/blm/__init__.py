"""The blm plugin."""
