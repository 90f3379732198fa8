"""Writes results and models to files. `readers/_saved` reads them back."""
