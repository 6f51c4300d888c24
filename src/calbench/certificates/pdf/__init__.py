"""A certificate as a PDF."""
