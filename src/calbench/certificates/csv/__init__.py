"""A certificate as CSV files."""
