"""The inside of the framework: interfaces, plugin loading, studies and solving."""
