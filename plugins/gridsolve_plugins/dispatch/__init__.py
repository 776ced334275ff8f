"""The dispatch plugin."""
