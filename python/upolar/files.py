# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens what users name as input and output. `-` is standard input or output."""

import contextlib
import errno
import fcntl
import os
import stat
import sys
from typing import BinaryIO, Iterable, Iterator, Optional, Union

from .errors import FileError

Path = Union[str, "os.PathLike[str]"]

_ZEROS = bytes(1 << 16)
_inputs: set[int] = set()  # the descriptors that open_input has open


def _failure(action: str, path: str, error: OSError) -> FileError:
    return FileError(f"cannot {action} '{path}': {error.strerror}")


@contextlib.contextmanager
def open_input(path: Path) -> Iterator[BinaryIO]:
    """A binary file to read."""
    name = os.fsdecode(path)
    try:
        file = open(0, "rb", closefd=False) if name == "-" else open(name, "rb")
    except OSError as error:
        raise _failure("read", name, error) from None
    with file:
        number = file.fileno()
        _inputs.add(number)
        try:
            yield file
        finally:
            _inputs.discard(number)


def end_inputs() -> bool:
    """Makes every open input end here, even within a read. False if there is none."""
    with open(os.devnull, "rb") as nothing:
        for number in _inputs:
            os.dup2(nothing.fileno(), number)
    return bool(_inputs)


def _descriptor(name: str) -> Optional[int]:
    """The open file that a name stands for. Replacing what it leads to would break `>>`."""
    folder, last = os.path.split(name)
    if folder in ("/dev/fd", "/proc/self/fd") and last.isdecimal():
        return int(last)
    return {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(name)


def _identity(name: str, is_output: bool) -> object:
    """What two names of one file or pipe share. None for a terminal, /dev/null and the like."""
    try:
        found = os.stat(int(is_output) if name == "-" else name)
    except (OSError, ValueError):
        return os.path.realpath(name) if is_output and name != "-" else None
    is_file = stat.S_ISREG(found.st_mode) or stat.S_ISFIFO(found.st_mode)
    return (found.st_dev, found.st_ino) if is_file else None


def is_replaced_at_the_end(name: str) -> bool:
    """Whether an Output of this name leaves an existing file alone until it is complete."""
    return _descriptor(name) is None and os.path.isfile(name)


def check_apart(inputs: Iterable[str], outputs: Iterable[str]) -> None:
    """Raises if an output is, under any name, an input or another output."""
    read = {_identity(name, False): "standard input" if name == "-" else f"the input '{name}'"
            for name in inputs}
    written: dict[object, str] = {}
    for name in outputs:
        identity = _identity(name, True)
        shown = "standard output" if name == "-" else f"the output '{name}'"
        other = read.get(identity) or written.get(identity)
        if identity and other:
            raise ValueError(f"{shown} is the same file as {other}; name another")
        if _descriptor(name) is None:  # several reports may share standard output
            written[identity] = shown


class Output:
    """A binary file that takes its name only when the `with` block ends without an exception.

    A pipe or a device cannot be taken back, and is written to directly. Nothing is buffered, and
    `size` counts the bytes that have been written.
    """

    def __init__(self, path: Path) -> None:
        self.name = os.fsdecode(path)
        self._temporary: Optional[str] = None
        self._is_named = False
        self.size = 0
        try:
            self.file = self._open()
        except OSError as error:
            raise _failure("write", self.name, error) from None

    def _open(self) -> BinaryIO:
        descriptor = _descriptor(self.name)
        if descriptor is not None:
            if sys.stdout:
                sys.stdout.flush()
            return open(descriptor, "wb", 0, closefd=False)
        try:
            mode = os.stat(self.name).st_mode
        except FileNotFoundError:
            mode = 0
        if not os.path.basename(self.name) or (mode and not stat.S_ISREG(mode)):
            return open(self.name, "wb", 0)
        if mode and not os.access(self.name, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        self._final = os.path.realpath(self.name)  # a symbolic link stays one
        self._temporary = os.path.join(os.path.dirname(self._final),
                                       f".upolar-{os.urandom(6).hex()}.part")
        file = open(self._temporary, "xb", 0)
        if mode:
            with contextlib.suppress(OSError):  # some file systems have no permissions
                os.fchmod(file.fileno(), mode & 0o777)
        return file

    @property
    def is_atomic(self) -> bool:
        """Whether the file can be rewound, and taken back."""
        return self._temporary is not None

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise _failure("write", self.name, error) from None

    def write(self, data: Union[bytes, memoryview]) -> None:
        rest = memoryview(data).cast("B") if len(data) else b""
        with self._naming_errors():
            while rest:
                count = os.write(self.file.fileno(), rest)
                self.size += count
                rest = rest[count:]

    def amend(self, header: bytes, size: int) -> None:
        """Replaces the first bytes, and cuts off all past `size`, if the file can be rewound."""
        number = self.file.fileno()
        if (not stat.S_ISREG(os.fstat(number).st_mode)
                or fcntl.fcntl(number, fcntl.F_GETFL) & os.O_APPEND):
            return
        with self._naming_errors():
            start = self.file.tell() - self.size
            if size < self.size:
                self.file.truncate(self.file.seek(start + size))
                self.size = size
            os.pwrite(number, header[:size], start)

    def write_zeros(self, count: int) -> None:
        for start in range(0, count, len(_ZEROS)):
            self.write(_ZEROS[:count - start])

    def discard(self) -> None:
        """Closes the file without giving it its name."""
        with contextlib.suppress(OSError):
            self.file.close()
        if self._temporary:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(self._temporary)

    def commit(self) -> None:
        """Gives the file its name now, with what it holds so far. It stays open."""
        with self._naming_errors():
            if self._temporary:
                os.fsync(self.file.fileno())
                if not self._is_named:
                    os.replace(self._temporary, self._final)
                    self._is_named = True

    def __enter__(self) -> "Output":
        return self

    def __exit__(self, kind: Optional[type], *_: object) -> None:
        try:
            if kind is None and not self.file.closed:
                self.commit()
        finally:
            self.discard()


def write_text(path: Path, text: str) -> None:
    """Writes a whole UTF-8 file, or nothing."""
    with Output(path) as output:
        output.write(text.encode())


def check_writable(path: Path) -> None:
    """Raises now what writing would raise after long work. Leaves a pipe or a device unopened."""
    if not os.path.exists(path) or os.path.isfile(path) or os.path.isdir(path):
        Output(path).discard()
