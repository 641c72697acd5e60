"""Many zones at once: stored results, scheduling and reports."""
