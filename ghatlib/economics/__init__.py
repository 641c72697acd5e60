"""This package works out what strategies cost, what they avert, and how to share a budget."""
