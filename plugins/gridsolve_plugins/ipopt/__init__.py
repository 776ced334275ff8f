"""The ipopt plugin."""
