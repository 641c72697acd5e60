"""Fit and project transmission models of gambiense sleeping sickness."""
