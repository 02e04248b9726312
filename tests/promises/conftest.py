import shutil

import pytest

from tests.promises.stored import RELEASED


@pytest.fixture(autouse=True)
def users_files(workdir):
    """The inputs of the stored results, under the names that they had."""
    shutil.copytree(RELEASED / "dataset", "dataset")
    shutil.copy(RELEASED / "filters.npy", ".")
