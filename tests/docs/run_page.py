# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the blocks of a page of the manual in the current folder: run_page.py PAGE.

Each sh block is a shell of its own, and the python blocks share their variables. A block whose
language is followed by a file name is written to that file.
"""

import pathlib
import re
import subprocess
import sys

FENCE = re.compile(r"^( *)```(\w*) *(\S*)\n(.*?)^\1```$", re.M | re.S)


def main(page):
    text, variables = pathlib.Path(page).read_text("utf-8"), {"__name__": "__main__"}
    for block in FENCE.finditer(text):
        indent, language, name, body = block.groups()
        body = re.sub(f"^{indent}", "", body, flags=re.M)
        padding = "\n" * text.count("\n", 0, block.start(4))  # so that errors give the page's line
        if name:
            pathlib.Path(name).write_text(body, "utf-8")
        elif language == "sh":
            subprocess.run(["bash", "-e", "-o", "pipefail", "-c", padding + body, page], check=True)
        elif language == "python":
            exec(compile(padding + body, page, "exec"), variables)


if __name__ == "__main__":
    main(*sys.argv[1:])
