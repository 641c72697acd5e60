"""What a user may say: parameters, priors, presets and strategies."""
