"""A number type for vector instructions, and the compile cache. Nothing here knows the disease."""
