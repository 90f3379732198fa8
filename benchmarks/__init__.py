"""Measurements: `make bench` for speed and memory, `make backtest` for cost."""
