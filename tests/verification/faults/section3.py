import numpy as np
from planting import becomes, edits, returns, takes, without_weights

from qdsfm.model import Component, DirectedHyperedges, information
from qdsfm.verification.claims import section3

FAULTS = {
    "table_1_cuts": {
        "w for its root": becomes(Component, "scale", property(lambda F: F.term.weights[F.index])),
        "a head needs no tail": returns(DirectedHyperedges, "chain", np.maximum.accumulate),
    },
    "table_1_mutual_information": {
        "bits for nats": returns(information, "_mutual_information", lambda nats: nats / np.log(2)),
        "no half": edits(information._mutual_information, "whole) / 2", "whole)"),
        "weak ties to first order": edits(information._mutual_information, "np.log1p(", "np.positive("),
    },
    "pagerank_at_one_as_printed": {
        "alpha < 1": edits(section3.pagerank_at_one_as_printed, "]), 1.0", "]), 0.9")
    },
    "pagerank": {"no W": takes(section3, "solve_exact", without_weights)},
}
