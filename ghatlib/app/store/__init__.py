"""This package reads and writes the results folder, and defines its formats."""
