"""A few of the draws behind the figures for `local_cluster`."""

from asv_benchmarks.local_accuracy import mean_median_f1
from asv_benchmarks.public_data import FOR_CLUSTERING


def test_one_seed_and_the_volume_find_a_class_of_the_school(data):
    data("contact-high-school-classes")
    assert mean_median_f1(FOR_CLUSTERING["school"](), 5, given=True) >= 0.85
