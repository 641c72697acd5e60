"""This package projects the years after the data under each strategy."""
