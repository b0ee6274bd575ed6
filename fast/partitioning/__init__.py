"""The pieces of `qdsfm.fast.partition`: the objective with its vertex moves, the steps, and the starts."""
