"""Our tables: reservoirs, limits, water values and layers."""
