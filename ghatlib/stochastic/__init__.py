"""The stochastic model, its particle filter, and times to extinction."""
