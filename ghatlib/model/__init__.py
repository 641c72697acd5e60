"""Here are the deterministic model, its solver and the likelihood. Start with ``equations``."""
