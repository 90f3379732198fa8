"""A result as tables and labelled arrays."""
