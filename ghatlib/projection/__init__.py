"""The years after the data, under each strategy."""
