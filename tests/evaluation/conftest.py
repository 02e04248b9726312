from contextlib import ExitStack

import pytest

from tests.commands import bss, save
from tests.evaluation.browser import Chromium, Firefox, serving
from tests.synthetic import make_scene


@pytest.fixture(scope="session", params=[Chromium, Firefox], ids=["chromium", "firefox"])
def running_browser(request, tmp_path_factory):
    with ExitStack() as stack:
        yield request.param(tmp_path_factory.mktemp("profile"), stack)


@pytest.fixture
def browser(running_browser):
    """A page may raise no error."""
    yield running_browser
    errors = running_browser.js("window.errors")
    running_browser.open("about:blank")
    assert not errors


@pytest.fixture(params=["from disk", "served"])
def site(request, workdir):
    """The address of the working folder."""
    with serving() as (address, _):
        yield address if request.param == "served" else workdir.as_uri()


@pytest.fixture
def evaluate(workdir):
    """`bss evaluate` into the folder `out`, with settings that make it quick."""

    def run(line, report=False, status=0):
        return bss(
            f"evaluate {line} -o out -j 1 --filter-length 32 {'' if report else '--no-report'}", status
        )

    return run


@pytest.fixture
def write_case(workdir):
    """Writes a case in SiSEC naming to the folder `data`, and returns its scene."""

    def write(name, n_sources=2, seed=0, known=False):
        scene = make_scene(n_sources, seconds=2, rt60=0.02, seed=seed)
        groups = {"sim": scene.images} | ({"src": scene.dry, "filt": scene.filters} if known else {})
        signals = {f"{role}_{k}": one for role, group in groups.items() for k, one in enumerate(group, 1)}
        for suffix, signal in (signals | {"mix": scene.mixture}).items():
            save(f"data/{name}_{suffix}.wav", signal, scene.rate)
        return scene

    return write
