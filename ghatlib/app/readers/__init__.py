"""Read a user's file, check it, and turn it into zones."""
