"""Outlines of zones, and matching records to them."""
