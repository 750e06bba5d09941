"""CI's check of the order of the directories."""
import sys

import pytest

from disks import save
from harness import ROOT, run


@pytest.mark.parametrize("source, header, status", [
    ("dos/a.c", "formats/error.h", 0), ("dos/a.c", "usb/drive.h", 1),
    ("formats/a.h", "../dos/bus.h", 1), ("transcoder/codec/a.c", "transcoder/cli/job.h", 1),
    ("transcoder/cli/a.c", "tests/support/unit.h", 1)])
def test_only_earlier_directories_may_be_included(source, header, status):
    save(source, f'#include "{header}"\n'.encode())
    done = run(sys.executable, ROOT / ".ci" / "check-includes", ".", status=status)
    assert (f"{source}:1:" in done.stdout) == bool(status)
