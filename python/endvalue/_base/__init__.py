"""Arrays, units, names, files and optional packages. Nothing here knows of reservoirs."""
