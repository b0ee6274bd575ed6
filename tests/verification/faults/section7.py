from planting import takes

from qdsfm.verification.claims import section7


def divides_by(volume):
    return takes(section7, "_finds_the_clusters", lambda rng, _: (rng, volume))


FAULTS = {
    "cheeger_rule_as_printed": {"corrected": divides_by(min)},
    "cheeger_rule": {"the larger volume": divides_by(max), "no volume": divides_by(lambda *_: 1)},
}
