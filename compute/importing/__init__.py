"""From what was read to a revision: positions, plausibility, what changed, and the report."""
