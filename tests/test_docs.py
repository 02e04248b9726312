"""The manual's examples run, and its links lead somewhere."""

import ast
import functools
import os
import re
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import click
import pytest

from bss_cli.cli.main import bss
from bss_cli.config import parse_yaml
from bss_cli.separation.request import resolve_config
from tests.close_scenes import make_table
from tests.commands import save, shell
from tests.conversations import make_talk
from tests.synthetic import make_scene

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These install, take minutes or need a cluster or a model. They are checked against what they call instead.
NOT_RUN = re.compile(r"pip install|arecord|bss transcribe|scripts/|dask|/data\b|DATA|SCENES")
NAMED_FILE = re.compile(r"# (\S+\.(?:py|yaml))\n")


def code_blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def has_examples(page):
    """A named file is no example by itself."""
    return any(kind in ("sh", "python") and not NAMED_FILE.match(code) for kind, code in code_blocks(page))


@pytest.fixture
def users_files(workdir):
    """The files that the examples name."""
    if not (shutil.which("ffmpeg") and shutil.which("sox") and shutil.which("jq")):
        pytest.skip("the examples need ffmpeg, sox and jq")
    scene = make_scene(seconds=2)
    mixture, images = 0.05 * scene.mixture, 0.05 * scene.images
    files = dict.fromkeys(["mix", "walk", "lecture", "concert", "recordings/a", "dataset/a_mix"], mixture)
    files |= {"left": mixture[:1], "right": mixture[1:]}
    files |= dict(zip(["ann", "bo", "cy"], 0.05 * make_table(3, 8, scene.rate).mixture[:, None], strict=True))
    files["meeting"] = make_talk([0, 1] * 3, 2).mixture
    for k, name in enumerate(["alice", "bob"]):
        files |= dict.fromkeys([name, f"source_{k + 1}", f"dataset/a_sim_{k + 1}"], images[k])
    for name, dry, responses in zip("abc", *make_scene(3, seconds=2)[1:3], strict=True):
        files |= {f"speech/{name}": 0.05 * dry[None], name: responses}
    for name, audio in files.items():
        save(f"{name}.wav", audio, scene.rate)
    Path("mine.yaml").write_text("method: auxiva\n")
    (workdir / "configs").symlink_to(ROOT / "configs")
    shell("ffmpeg -i mix.wav talk.mp4", check=True)
    shell(
        "ffmpeg -f lavfi -i color=size=16x16:rate=1 -i meeting.wav -shortest -c:a alac meeting.mp4",
        check=True,
    )


@pytest.mark.parametrize("page", [p for p in PAGES if has_examples(p)], ids=lambda page: page.name)
def test_examples_run(users_files, page):
    checked = [check_example(language, code, page) for language, code in code_blocks(page)]
    assert any(checked), "no example on this page was run or checked"


def check_example(language, code, page):
    """Run it or, if it cannot run here, hold it against what it calls. Returns whether either was done."""
    if named := NAMED_FILE.match(code):
        Path(named[1]).write_text(code)
        return False  # The example that uses the file is its test.
    if language == "yaml" and re.search("^method:", code, re.MULTILINE):
        return bool(resolve_config(None, parse_yaml(code, page.name)))
    if language not in ("sh", "python"):
        return False
    if NOT_RUN.search(code):
        return check_unrun_shell(code) if language == "sh" else check_unrun_python(code)
    done = shell(code) if language == "sh" else shell(f"{sys.executable} -", input=code)
    assert done.returncode == 0, f"{code}\n{done.stderr}"
    return True


def check_unrun_shell(code):
    commands = re.split(r"\n|&&|\|", re.sub(r"\s#.*|\\\n", "", code))
    checked = [check_unrun_command(shlex.split(command)) for command in commands if command.strip()]
    return any(checked)


def check_unrun_command(words):
    """The program must exist, and know the flags and extras that are named."""
    program, *arguments = words
    match Path(program).name, arguments:
        case "bss", [name, *rest]:
            command = bss.get_command(click.Context(bss), name)
            command.make_parser(click.Context(command)).parse_args(rest)
        case "pip", ["install", *rest]:
            extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
            assert set(re.findall(r"[\w-]+(?=[\w,-]*\])", " ".join(rest))) <= set(extras)
        case "python" | "python3", [script, *rest] if script.startswith("scripts/"):
            check_flags(f"{sys.executable} {ROOT / script}", rest)
        case "dask", [name, *rest]:
            check_flags(f"{sys.executable} -m dask {name}", rest)
        case _ if program.startswith(("scripts/", ".ci/")):
            assert os.access(ROOT / program, os.X_OK)
        case _:
            return False
    return True


def check_flags(program, arguments):
    assert {word.partition("=")[0] for word in arguments if word.startswith("-")} <= flags_of(program)


@functools.cache
def flags_of(program):
    done = shell(f"{program} --help")
    assert done.returncode == 0, f"{program}\n{done.stderr}"
    return set(re.findall(r"(?<![\w-])--?[\w-]+", done.stdout))


def check_unrun_python(code):
    """It must parse, and any flag in it must be one of ours."""
    strings = {node.value for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Constant)}
    commands = [bss.get_command(click.Context(bss), name) for name in bss.list_commands(click.Context(bss))]
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    assert {text for text in strings if str(text).startswith("--")} <= flags
    return True


@pytest.mark.parametrize(
    "code",
    [
        "bss separate /data/in --no-such-flag",
        "python scripts/absent.py DATA",
        "python scripts/reproduce.py hva DATA --no-such-flag",
        "pip install '.[report,absent]'",
        "scripts/absent",
    ],
)
def test_a_mistake_in_an_example_that_cannot_run_is_found(code):
    with pytest.raises((AssertionError, click.UsageError)):
        check_example("sh", code, PAGES[0])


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
