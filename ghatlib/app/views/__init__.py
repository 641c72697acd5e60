"""Each table and sentence of the results, with its cautions, made once for every renderer."""
