"""The power_flow plugin."""
