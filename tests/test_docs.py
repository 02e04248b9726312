"""The manual's examples run, and its links lead somewhere."""

import re
import shutil
import sys
from pathlib import Path

import pytest

from bss_cli.config import parse_yaml
from bss_cli.separation.request import resolve_config
from tests.commands import save, shell
from tests.synthetic import make_scene

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These install, take minutes or need a cluster.
NOT_RUN = re.compile(r"pip install|scripts/|dask|/data\b|DATA")


def code_blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def users_files(workdir):
    """The files that the examples name."""
    if not (shutil.which("ffmpeg") and shutil.which("sox") and shutil.which("jq")):
        pytest.skip("the examples need ffmpeg, sox and jq")
    scene = make_scene(seconds=2)
    mixture, images = 0.05 * scene.mixture, 0.05 * scene.images
    files = dict.fromkeys(["mix", "walk", "recordings/a", "dataset/a_mix"], mixture)
    files |= {"left": mixture[:1], "right": mixture[1:]}
    for k, name in enumerate(["alice", "bob"]):
        files |= dict.fromkeys([name, f"source_{k + 1}", f"dataset/a_sim_{k + 1}"], images[k])
    for name, dry, responses in zip("abc", *make_scene(3, seconds=2)[1:3], strict=True):
        files |= {f"speech/{name}": 0.05 * dry[None], name: responses}
    for name, audio in files.items():
        save(f"{name}.wav", audio, scene.rate)
    Path("mine.yaml").write_text("method: auxiva\n")
    (workdir / "configs").symlink_to(ROOT / "configs")
    shell("ffmpeg -i mix.wav talk.mp4", check=True)


@pytest.mark.parametrize("page", [p for p in PAGES if code_blocks(p)], ids=lambda page: page.name)
def test_examples_run(users_files, page):
    for language, code in code_blocks(page):
        if NOT_RUN.search(code):
            continue
        if named := re.match(r"# (\S+\.(?:py|yaml))\n", code):
            Path(named[1]).write_text(code)
        elif language == "yaml" and re.search("^method:", code, re.MULTILINE):
            resolve_config(None, parse_yaml(code, page.name))
        elif language in ("sh", "python"):
            done = shell(code) if language == "sh" else shell(f"{sys.executable} -", input=code)
            assert done.returncode == 0, f"{code}\n{done.stderr}"


def test_the_example_method_registers_and_separates(mix):
    blocks = code_blocks(ROOT / "docs/architecture.md")
    for _, code in blocks:
        if named := re.match(r"# (\S+)\n", code):
            Path(named[1]).write_text(code)
    name, target = re.search(r'^(\w+) = "(.*)"', dict(blocks)["toml"], re.MULTILINE).groups()
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text(f"[bss_cli.methods]\n{name} = {target}\n")
    done = shell(f"export PYTHONPATH=.; bss methods; bss separate mix.wav -m {name} --set stft.hop=25%")
    assert "The loudest microphone wins" in done.stdout
    assert "separated/loudest/mix/source_2.wav" in done.stdout, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
