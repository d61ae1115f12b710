# SPDX-License-Identifier: GPL-3.0-or-later
"""Programs, scripts and saved flowgraphs use the public names. One may be added, but none lost."""

from public_names import public_names


def test_no_public_name_is_lost(source_dir):
    lines = (source_dir / "tests/stored/names.txt").read_text().splitlines()
    pinned = {(thing, member) for thing, members in (line.split(":", 1) for line in lines)
              for member in members.split()}
    assert {thing.split()[0] for thing, _ in pinned} == {"c", "c++", "python", "command", "grc"}
    assert sorted(pinned - public_names()) == []
