"""Direct comparison of two resistors that carry one current."""
