"""Semi-supervised learning (Section 3 of the paper): `classify`, and `QDSFMClassifier` for tables."""
