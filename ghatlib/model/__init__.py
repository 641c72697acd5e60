"""The transmission model: equations, presets, priors and likelihood."""
