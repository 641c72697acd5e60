"""Read the outlines of zones, and match records to them."""
