"""Standards and instruments: their register, their certificates and their drift."""
