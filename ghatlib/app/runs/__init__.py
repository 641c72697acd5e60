"""Many zones on many workers."""
