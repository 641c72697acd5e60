"""Warnings as identifiers and values, how numbers are put, and the language."""
