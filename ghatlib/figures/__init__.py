"""Figures. Each says whether its data are simulated and whether its fit has not converged."""
