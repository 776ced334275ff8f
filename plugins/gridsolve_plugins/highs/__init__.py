"""The highs plugin."""
