"""What the years ahead cost, what they buy, and how to share a budget."""
