"""A chip with its scenario built in, and no CPU."""
