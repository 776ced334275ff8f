"""The fuzzy_pf plugin."""
