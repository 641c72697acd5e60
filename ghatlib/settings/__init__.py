"""This package defines what a user can set: parameters, priors, presets and strategies."""
