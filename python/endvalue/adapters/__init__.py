"""One module for each solver or tool. Each imports its library when called."""
