"""Reshape the layouts that programmes export into one plain table, before its values are read."""
