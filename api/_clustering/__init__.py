"""Ranking and cutting: PageRank, the sweep cut, and the cluster around some seeds."""
