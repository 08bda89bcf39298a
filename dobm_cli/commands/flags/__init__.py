"""Flags that several commands share, declared once in groups. Imports nothing heavy."""
