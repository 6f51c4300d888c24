"""Preparing, measuring and evaluating a run, importing a table, and checking a bench."""
