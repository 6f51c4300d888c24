"""Null methods: a decade box is moved until a detector reads zero."""
