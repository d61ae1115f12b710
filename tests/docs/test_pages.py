# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual: its snippets run, and what it points to exists."""

import os
import pathlib
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from gnuradio.upolar import cli
from run_page import FENCE

ROOT = pathlib.Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NEEDS_AN_INSTALL = "c-api.md"  # tests/install runs it


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page):
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", prose(page), re.M)}


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub("`[^`]*`", "", prose(page)))


def run_page(page, folder):
    return subprocess.run(
        [sys.executable, ROOT / "tests/docs/run_page.py", page], cwd=folder, timeout=600,
        env={**os.environ, "HOME": str(folder)},
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


@each([page for page in PAGES if page.name != NEEDS_AN_INSTALL
       and re.search("```(sh|python)", page.read_text("utf-8"))])
def test_snippets_run(page, tmp_path):
    shutil.copytree(ROOT / "apps", tmp_path / "apps")
    done = run_page(page, tmp_path)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("block", ["sh\nfalse | true\ntrue", "python\nassert False"])
def test_a_failing_snippet_is_noticed(tmp_path, block):
    (tmp_path / "page.md").write_text(f"# Title\n\n```{block}\n```\n")
    assert run_page("page.md", tmp_path).returncode == 1


@each(PAGES)
def test_commands_too_slow_to_run_at_least_parse(page):
    parser = cli.build_parser(cli.subcommands())
    for _, language, _, body in FENCE.findall(page.read_text("utf-8")):
        commands = re.findall(r"^(?:mpirun -n \d+ )?upolar (\w+ [^|<>$\n]*)$",
                              body.replace("\\\n", " "), re.M)
        for command in commands if language == "text" else []:
            parser.parse_args(shlex.split(command, comments=True))


@each(PAGES)
def test_links_and_paths_resolve(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    for path in re.findall(r"[`\s]((?:apps|cmake|codes|grc|include|lib/(?:core|blocks)|scripts|"
                           r"python/upolar|tests)/[\w./*-]*[\w*])", page.read_text("utf-8")):
        assert list(ROOT.glob(path)), path


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {ROOT / path for path, _ in links(PAGES[0])}


def test_the_command_page_has_every_command():
    page = (ROOT / "docs/command.md").read_text("utf-8")
    assert re.findall(r"^\| `upolar (\w+)` \|", page, re.M) == cli.subcommands()
