from pathlib import Path

import pytest

from bss_cli.batch.job import Job
from bss_cli.batch.resume import take_digests
from bss_cli.separation.request import Request, resolve_config
from tests.commands import bss

FILES = {
    "single.py": "from helper import FLOOR\ndef gains(outputs): return FLOOR\n",
    "helper.py": "import numpy\nFLOOR = 0.5\n",
    "masks/__init__.py": "from .soft import gains\n",
    "masks/soft.py": "def gains(outputs): return 1 / 0\n",
}


@pytest.fixture(autouse=True)
def modules(mix, monkeypatch):
    Path("masks").mkdir()
    for name, code in FILES.items():
        Path(name).write_text(code)
    monkeypatch.syspath_prepend(Path.cwd())


def fingerprint(mask):
    config = resolve_config("hva", {"start": {"method": "pds-custom", "mask": mask}})
    return take_digests(Job((Path("mix.wav"),), Path("out"), Request(config))).job


@pytest.mark.parametrize(
    ("mask", "edited"),
    [("single.py:gains", "single.py"), ("single:gains", "helper.py"), ("masks:gains", "masks/soft.py")],
)
def test_resume_sees_an_edit_to_any_of_a_masks_code(mask, edited):
    before = fingerprint(mask)
    assert before is not None
    assert fingerprint(mask) == before
    Path(edited).write_text(FILES[edited] + "FLOOR = 1\n")
    assert fingerprint(mask) != before


def test_a_mask_file_is_the_same_by_any_path():
    assert fingerprint("single.py:gains") == fingerprint(f"{Path.cwd()}/single.py:gains")


def test_a_fault_in_a_mask_is_blamed_on_it():
    errors = bss("separate mix.wav -m pds-custom -j 1 --set mask=masks/soft.py:gains", status=1).stderr
    assert "the mask masks/soft.py:gains raised ZeroDivisionError" in errors
