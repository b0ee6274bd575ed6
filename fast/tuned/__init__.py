"""`method="auto"`: the tuned solver. It is not in the paper."""
