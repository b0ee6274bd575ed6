import os
from pathlib import Path

import pytest

# Tests run in parallel already, and their matrices are too small to gain from BLAS threads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest test begins first, so that no worker is left to run it alone at the end."""
    items.sort(key=lambda item: item.path.name != "test_verify_command.py")


@pytest.fixture(scope="session")
def data():
    """A function from the name of a public data file to its path, which skips the test if it is absent."""

    def find(name):
        folder = os.environ.get("QDSFM_DATA")
        if not folder or not (Path(folder) / name).exists():
            pytest.skip(f"{name} is not in the folder named by QDSFM_DATA")
        return Path(folder) / name

    return find
