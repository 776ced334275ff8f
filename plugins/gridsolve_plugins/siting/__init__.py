"""The siting plugin."""
