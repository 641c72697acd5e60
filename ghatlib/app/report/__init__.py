"""This package reports stored results, as a notebook for each zone and a static site."""
