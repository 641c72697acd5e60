"""Here are a number type for vector instructions and the compile cache, but no epidemiology."""
