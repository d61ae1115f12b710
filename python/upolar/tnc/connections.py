# SPDX-License-Identifier: GPL-3.0-or-later
"""Programs on TCP or on a pseudo-terminal. Nothing here ever waits for one."""

import contextlib
import fcntl
import os
import select
import socket
import struct
import termios
import tty
from typing import Optional

_HUNG_UP = select.POLLHUP | select.POLLERR | getattr(select, "POLLRDHUP", 0)


def _events(descriptor: int) -> int:
    poller = select.poll()
    poller.register(descriptor, select.POLLIN | _HUNG_UP)
    return sum(events for _, events in poller.poll(0))


class Connection:
    """It is `gone` when the program has left, and has `ended` when all that it wrote is read."""

    def __init__(self, descriptor: int, name: str) -> None:
        os.set_blocking(descriptor, False)
        self._descriptor, self.name = descriptor, name
        self.backlog = bytearray()
        self.gone = self.ended = self.is_closed = False

    def flush(self) -> None:
        """Writes what it can of the backlog."""
        self.gone |= bool(_events(self._descriptor) & _HUNG_UP)
        try:
            if self.backlog and not self.gone:
                del self.backlog[:os.write(self._descriptor, self.backlog)]
        except BlockingIOError:
            pass
        except OSError:
            self.gone = True

    def unconfirmed(self) -> int:
        """Bytes that have not reached the program's computer, as far as the system tells."""
        try:
            count = struct.unpack("i", fcntl.ioctl(self._descriptor, termios.TIOCOUTQ, bytes(4)))[0]
        except OSError:
            count = 0
        return len(self.backlog) + int(count)

    def read(self, size: int) -> bytes:
        try:
            if data := os.read(self._descriptor, size):
                return data
        except BlockingIOError:
            if not self.gone:
                return b""
        except OSError:
            pass
        self.gone = self.ended = True
        return b""

    def close(self) -> None:
        os.close(self._descriptor)
        self.is_closed = True


class Listener:
    def __init__(self, host: str, port: int, purpose: str) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._socket = socket.create_server((host, port), family=family)
        except OSError as error:
            raise OSError(f"cannot listen for {purpose} on {host}, port {port}: "
                          f"{error.strerror}") from None
        self._socket.setblocking(False)
        self.port: int = self._socket.getsockname()[1]

    def accept(self) -> Optional[Connection]:
        try:
            connection, (host, port, *_) = self._socket.accept()
        except OSError:  # nobody is waiting, or has left again
            return None
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return Connection(connection.detach(), f"{host}:{port}")

    def close(self) -> None:
        self._socket.close()


class Terminal:
    """A pseudo-terminal, with a link to it at `path`. Whoever opens that is a connection."""

    def __init__(self, path: str) -> None:
        if os.path.islink(path) and not os.path.exists(path):
            os.remove(path)  # left by a station that was killed
        self._master, slave = os.openpty()
        self._path = path
        self._connection: Optional[Connection] = None
        try:
            tty.setraw(slave)
            os.symlink(os.ttyname(slave), path)
        except OSError as error:
            os.close(self._master)
            raise OSError(f"cannot put a pseudo-terminal at {path!r}: {error.strerror}") from None
        finally:
            os.close(slave)

    def accept(self) -> Optional[Connection]:
        if self._connection and not self._connection.is_closed:
            return None
        events = _events(self._master)
        if events & _HUNG_UP and not events & select.POLLIN:
            return None
        self._connection = Connection(os.dup(self._master), self._path)
        return self._connection

    def close(self) -> None:
        with contextlib.suppress(OSError):
            os.remove(self._path)
        os.close(self._master)
