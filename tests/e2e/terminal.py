"""Runs the program on a pseudo-terminal."""
import fcntl
import os
import pty
import re
import struct
import subprocess
import termios

from harness import CBMFLUX


def on_terminal(*arguments, columns=80, rows=24, **settings):
    """Gives the exit status and all that was sent to the screen."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
    environment = {**os.environ, "TERM": "xterm", "LC_ALL": "C.UTF-8", **settings}
    with subprocess.Popen([CBMFLUX, *arguments], stdin=theirs, stdout=theirs, stderr=theirs,
                          env=environment) as process:
        os.close(theirs)
        sent = b""
        try:
            while chunk := os.read(ours, 65536):
                sent += chunk
        except OSError:  # how Linux says that the other end has closed
            pass
    os.close(ours)
    return process.returncode, sent.decode()


def screens(sent):
    """The lines on the screen after each redraw and at the end, without colours."""
    lines = []
    for piece in re.sub(r"\x1b\[[0-9;]*[mK]|\r", "", sent).split("\x1b[J"):
        up = re.match(r"\x1b\[(\d+)A", piece)
        if up:
            assert int(up[1]) <= len(lines)
            lines, piece = lines[:-int(up[1])], piece[up.end():]
        lines = lines + piece.splitlines()
        yield lines
