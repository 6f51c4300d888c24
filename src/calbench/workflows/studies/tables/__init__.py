"""The statistical studies, run on a table."""
