"""The tables of a study: reservoirs, limits and water values."""
