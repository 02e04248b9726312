"""The store of kernels, tried on a copy of `runtime/jit` in a package that holds one small kernel."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bss_cli

KERNEL = """
from bss_cli.runtime.helper import gain
from bss_cli.runtime.jit import kernel

@kernel
def amplify(x):
    return gain() * x
"""
HELPER = "from bss_cli.runtime.jit import inline\n@inline\ndef gain():\n    return {}\n"
PROGRAM = """
from bss_cli.runtime.jit import kernels
kernels.before_compiling[:] = [lambda: print("compiled")]
{}
from bss_cli.runtime.amplifier import amplify
print(amplify(10))
"""
COUNT_BUILDS = """
kernels.before_compiling.clear()
build = kernels.internals.build
kernels.internals.build = lambda *arguments: print("built") or build(*arguments)
"""


class Installation:
    def __init__(self, folder):
        self.package, self.cache = folder / "bss_cli", folder / "cache"
        source = Path(bss_cli.__file__).parent
        shutil.copytree(source / "runtime" / "jit", self.package / "runtime" / "jit")
        for name in ("messages.py", "errors.py", "runtime/locks.py"):
            shutil.copy(source / name, self.package / name)
        for name, text in {
            "__init__": "",
            "runtime/amplifier": KERNEL,
            "runtime/helper": HELPER.format(2),
        }.items():
            (self.package / f"{name}.py").write_text(text)

    def start(self, preparation=""):
        return subprocess.Popen(
            [sys.executable, "-B", "-c", PROGRAM.format(preparation)],
            cwd=self.package.parent,
            env=os.environ | {"NUMBA_CACHE_DIR": str(self.cache)},
            stdout=subprocess.PIPE,
            text=True,
        )

    def run(self, preparation=""):
        return self.start(preparation).communicate()[0].split()


@pytest.fixture
def installation(tmp_path):
    return Installation(tmp_path)


def test_a_kernel_is_rebuilt_for_an_edit_to_its_helper_and_for_no_other(installation):
    assert installation.run() == ["compiled", "20"]
    (installation.package / "runtime" / "unrelated.py").write_text("GAIN = 5")
    assert installation.run() == ["20"]
    (installation.package / "runtime" / "helper.py").write_text(HELPER.format(3))
    assert installation.run() == ["compiled", "30"]


def test_a_damaged_kernel_is_rebuilt(installation):
    installation.run()
    (stored,) = installation.cache.rglob("*.nbc")
    code = stored.read_bytes()
    for damaged in b"", code[:500] + bytes(100) + code[600:]:
        stored.write_bytes(damaged)
        assert installation.run() == ["compiled", "20"]
    assert installation.run() == ["20"]


def test_of_several_processes_only_one_builds_a_kernel(installation):
    processes = [installation.start(COUNT_BUILDS) for _ in range(3)]
    words = [word for process in processes for word in process.communicate()[0].split()]
    assert sorted(words) == ["20", "20", "20", "built"]


@pytest.mark.parametrize(
    ("old", "new"),
    [("import codegen,", "import gone, codegen,"), ("._data_layout", ".gone"), ("._reduce()", ".gone()")],
)
def test_kernels_still_run_when_numbas_internals_change(installation, old, new):
    internals = installation.package / "runtime" / "jit" / "internals.py"
    assert old in internals.read_text()
    internals.write_text(internals.read_text().replace(old, new))
    assert installation.run() == ["compiled", "20"]


SHOW_MESSAGES = """
import logging, sys
kernels.before_compiling[:] = [kernels._say_compiling]
logging.basicConfig(stream=sys.stdout, level=logging.INFO, format="%(message)s")
"""


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))", "File too large"),
        ("from bss_cli.runtime.jit import cache; cache._is_writable = lambda _: False", "no folder"),
        ("del kernels.internals", "has changed"),
    ],
)
def test_kernels_that_cannot_be_stored_run_and_say_so(installation, fault, reason):
    said = " ".join(installation.run(SHOW_MESSAGES + fault))
    assert said.endswith(" 20") and said.count("cannot be stored") == 1 and reason in said
    assert "Later runs" not in said
    assert not list(installation.cache.rglob("*.nbc"))


def test_a_real_kernel_runs_through_numbas_public_interface_alone():
    """A test of the lanes, which extend numba the most, in a process that cannot import the internals."""
    program = (
        "import sys; sys.modules['bss_cli.runtime.jit.internals'] = None\n"
        "from tests.runtime import test_lanes; test_lanes.test_sums_leave_out_the_copies()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "cannot be stored" in done.stderr


def test_one_file_uses_numbas_private_interfaces():
    """`cgutils` is part of numba's guide to extending it."""
    private = re.compile(r"^\s*(?:from|import) numba\.(?!extending\b|core import cgutils$)", re.MULTILINE)
    files = Path(bss_cli.__file__).parent.rglob("*.py")
    assert [path.name for path in files if private.search(path.read_text())] == ["internals.py"]


def test_a_program_that_turns_numba_off_is_told_so(installation):
    process = installation.start("import numba, sys; numba.config.DISABLE_JIT = 1; sys.stderr = sys.stdout")
    assert "BssError: NUMBA_DISABLE_JIT is set" in process.communicate()[0]
