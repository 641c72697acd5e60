"""Strategies, projections, the stochastic model and extinction times."""
