"""The store of kernels, tried on a copy of `runtime/jit` in a package that holds one small kernel."""

import os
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
        shutil.copy(source / "messages.py", self.package)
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
