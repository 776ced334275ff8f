"""The built-in plugins: one subpackage a method family, file format or formatter."""
