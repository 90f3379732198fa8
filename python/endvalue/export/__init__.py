"""Results as files and labelled arrays."""
