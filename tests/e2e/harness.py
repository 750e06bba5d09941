"""Runs the built programs as a user would. Each test starts in an empty folder of its own."""
import json
import lzma
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CBMFLUX_BUILD", ROOT / "build")).resolve()
CBMFLUX = BUILD / "cbmflux"
RIG = BUILD / "rig"
SAMPLES = ROOT.parent / "shared" / "samples"


def run(*command, status=0, **options):
    """Runs a command and checks its exit status, which may be a tuple of choices."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          errors="replace", timeout=300, check=False, **options)
    assert "Sanitizer" not in done.stderr and "runtime error" not in done.stderr, done.stderr
    allowed = status if isinstance(status, tuple) else (status,)
    assert done.returncode in allowed, f"exit {done.returncode}\n{done.stdout}{done.stderr}"
    return done


def cbmflux(*arguments, **options):
    return run(CBMFLUX, *arguments, **options)


def report(*arguments, **options):
    """Runs cbmflux and returns its JSON report."""
    return json.loads(cbmflux(*arguments, "--report", "-", **options).stdout)


def sample(name):
    """The path of a sample, unpacked if it is an .xz; skips the test without it."""
    path = SAMPLES / name
    if not path.exists():
        pytest.skip(f"sample {name} is absent")
    if path.suffix != ".xz":
        return path
    unpacked = Path(path.stem).resolve()
    unpacked.write_bytes(lzma.decompress(path.read_bytes()))
    return unpacked
