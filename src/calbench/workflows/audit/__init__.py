"""Verifying and revising what is stored, and backing it up."""
