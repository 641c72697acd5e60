"""This package makes each table and sentence of the results once, for every renderer to use."""
