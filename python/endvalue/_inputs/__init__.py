"""Checks what the user gives, and lines it up."""
