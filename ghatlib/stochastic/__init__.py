"""This package has the stochastic model, its particle filter, and times to extinction."""
