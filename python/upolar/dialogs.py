# SPDX-License-Identifier: GPL-3.0-or-later
"""What the block definitions ask while a flowgraph is edited in GNU Radio Companion.

GRC says only that an assertion failed. `builds` and `accepts` are assertions that give a red block
the reason, in the words of the exception that Python raises.
"""

import ast
import functools
import inspect
import os
import warnings
from typing import Any, Callable


def _may_come_later(source: str) -> bool:
    """Whether this is a path with no file yet, which may be there when the flowgraph runs."""
    looks_like_path = source.endswith(".json") or (os.sep in source and "=" not in source)
    return looks_like_path and not os.path.exists(source)


def _checked_block() -> Any:
    """The block whose assertions GRC is running, or None. GRC hands it to no expression."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "_run_asserts":
        frame = frame.f_back
    return frame.f_locals.get("self") if frame else None


def _fault(make: Callable[..., Any], *arguments: Any, **options: Any) -> str:
    """What the call raises, or nothing."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            make(*arguments, **options)
    except Exception as error:
        return str(error) or type(error).__name__
    return ""


@functools.lru_cache(maxsize=256, typed=True)
def _remembered_fault(_edited: Any, make: Callable[..., Any], /, *arguments: Any,
                      **options: Any) -> str:
    """GRC checks every block at every edit, and some take a while to make."""
    return _fault(make, *arguments, **options)


def accepts(make: Callable[..., Any], /, *arguments: Any, **options: Any) -> bool:
    """Turns the block red if this call raises, unless it lacks a file that may yet be made."""
    block = _checked_block()
    if block and not all(parameter.is_valid() for parameter in block.params.values()):
        return True  # it is red already, with a better reason
    values = (*arguments, *options.values())
    texts = [value for value in values if isinstance(value, str)]
    edited = tuple(os.path.getmtime(text) if os.path.isfile(text) else None for text in texts)
    try:
        fault = _remembered_fault(edited, make, *arguments, **options)
    except TypeError:  # a value has no hash
        fault = _fault(make, *arguments, **options)
    if not fault or any(_may_come_later(text) and f"'{text}'" in fault for text in texts):
        return True
    if block and fault not in block.get_error_messages():
        block.add_error_message(fault)
    return block is not None


def builds() -> bool:
    """`accepts` for the call in the block's own `make` template, which must have no side effect."""
    block = _checked_block()
    if not block or not all(parameter.is_valid() for parameter in block.params.values()):
        return True
    call = ast.parse(block.templates.render("make").strip()).body[0].value  # type: ignore
    call.args.insert(0, call.func)
    call.func = ast.copy_location(ast.Name("_accepts", ast.Load()), call)
    return bool(eval(compile(ast.Expression(call), "make", "eval"),
                     {**block.parent_flowgraph.namespace, "_accepts": accepts}))


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**64:
        raise ValueError(f"the seed must be from 0 to {2**64 - 1}, not {seed}")


def cpp(expression: Any) -> str:
    """A parameter's Python text as C++. Only strings and truth values differ."""
    try:
        value = ast.literal_eval(str(expression))
    except (ValueError, SyntaxError):
        return str(expression)
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return str(expression)
    plain = set(range(32, 127)) - set(b'"\\')
    letters = (chr(byte) if byte in plain else f"\\{byte:03o}" for byte in os.fsencode(value))
    return '"' + "".join(letters) + '"'
