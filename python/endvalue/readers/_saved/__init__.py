"""Our own results and models, read back."""
