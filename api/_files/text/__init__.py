"""From bytes to cells: encodings, comments, separators, numbers and the limits on size."""
