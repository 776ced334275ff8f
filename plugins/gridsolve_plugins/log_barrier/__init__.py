"""The log_barrier plugin."""
