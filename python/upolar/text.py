# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps users' text plain text, wherever it is written."""


def printable(text: str) -> str:
    """For a terminal: control characters and undecodable bytes are shown as escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def plot_label(text: str, width: int = 70) -> str:
    """For Matplotlib, which reads $...$ as mathematics and hides labels that start with _."""
    text = printable(text)
    if len(text) > width:
        text = text[:width - 3] + "..."
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def csv_cell(text: str) -> str:
    """For a spreadsheet, which would run a cell that starts like a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
