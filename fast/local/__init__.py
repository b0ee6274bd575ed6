"""What lets a diffusion read only the part of a hypergraph that it reaches: an index and a region."""
