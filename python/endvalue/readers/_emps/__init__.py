"""EMPS's own files and folders."""
