import shutil

import pytest

from tests.promises.stored import FIRST


@pytest.fixture(autouse=True)
def users_files(workdir):
    """The inputs of the stored results, under the names that they had."""
    shutil.copytree(FIRST / "dataset", "dataset")
    shutil.copy(FIRST / "filters.npy", ".")
