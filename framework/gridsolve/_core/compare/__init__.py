"""Run several solvers over several cases."""
