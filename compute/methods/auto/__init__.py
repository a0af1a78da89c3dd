"""`auto`: one Gaussian process that needs no tuning. docs/accuracy.md measures each of its ingredients."""
