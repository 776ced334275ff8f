"""The csv_format plugin."""
