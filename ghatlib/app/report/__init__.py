"""Reports of stored results: a notebook for each zone, and a static site."""
