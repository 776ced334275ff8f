"""The built-in problem kinds, one subpackage each, and the plain formulas of their checks."""
