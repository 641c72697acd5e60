"""This package words warnings from identifiers and values, formats numbers, and translates both."""
