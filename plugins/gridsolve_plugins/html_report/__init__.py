"""The html_report plugin."""
