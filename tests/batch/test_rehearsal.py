import importlib
import multiprocessing
import pkgutil

import pytest
from click.testing import CliRunner

import bss_cli
from bss_cli.batch import rehearsal
from bss_cli.cli.main import bss
from bss_cli.methods import registry
from bss_cli.runtime.jit import kernels, writable_folder
from bss_cli.runtime.parallel import Workers


@pytest.fixture(scope="module")
def rehearsed():
    """For each rehearsal, the kernels that it calls, and whether it shares out bins."""
    seen = []
    call, map_bins = kernels.Kernel.__call__, Workers.map_bins

    def noting_call(kernel, *arguments):
        seen[-1]["kernels"].add(kernel)
        return call(kernel, *arguments)

    def noting_map(*arguments, **keywords):
        seen[-1]["pool"] = True
        return map_bins(*arguments, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels.Kernel, "__call__", noting_call)
        patch.setattr(Workers, "map_bins", noting_map)
        for one in rehearsal.all_rehearsals():
            seen.append({"method": one.method, "live": one.is_live, "kernels": set(), "pool": False})
            one.run()
    return seen


def test_the_rehearsals_reach_every_kernel(rehearsed):
    modules = [
        importlib.import_module(one.name) for one in pkgutil.walk_packages(bss_cli.__path__, "bss_cli.")
    ]
    every = {
        value for module in modules for value in vars(module).values() if isinstance(value, kernels.Kernel)
    }
    parts = {name for kernel in every for name in kernel.py_func.__code__.co_names}
    unreached = every.difference(*(one["kernels"] for one in rehearsed))
    assert {kernel.__name__ for kernel in unreached} - parts == set()


def test_a_method_asks_for_the_pool_only_if_it_uses_it(rehearsed):
    whole = [one for one in rehearsed if not one["live"]]  # A stream starts none.
    assert not [one["method"] for one in whole if one["pool"] != registry.find(one["method"]).uses_pool]


def test_compile_runs_in_processes_and_names_the_folder(monkeypatch):
    monkeypatch.setattr(rehearsal, "all_rehearsals", lambda: [rehearsal.Rehearsal("duet")] * 3)
    result = CliRunner().invoke(bss, ["compile", "-j", "2"])
    assert (result.exit_code, result.stdout.strip()) == (0, str(writable_folder()))


def test_a_helper_starts_only_for_a_compilation_and_ends_with_the_run(monkeypatch):
    monkeypatch.setattr("bss_cli.runtime.jit.before_compiling", hooks := [])
    before = set(multiprocessing.active_children())
    with rehearsal.helping_to_compile(registry.resolve({"method": "c-palm"}), n_cores=2):
        assert set(multiprocessing.active_children()) <= before
        hooks.pop()()
        assert len(set(multiprocessing.active_children()) - before) == 1
    assert set(multiprocessing.active_children()) <= before
