"""Our own formats for results and models. Each one's reader stands beside its writer."""
