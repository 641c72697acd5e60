"""The equations, their solver and the likelihood. Start with ``equations``."""
