"""Makes, damages and inspects D64 images for the tests of the CBM DOS commands."""
import json
import random
import shutil
from pathlib import Path

import pytest

from harness import cbmflux

SECTORS = [21] * 17 + [19] * 7 + [18] * 6 + [17] * 5
DISK = Path("disk.d64")


def index(track, sector):
    return sum(SECTORS[:track - 1]) + sector


def block(track, sector, image=DISK):
    return image.read_bytes()[index(track, sector) * 256:][:256]


def patch(track, sector, at, *values):
    image = bytearray(DISK.read_bytes())
    start = index(track, sector) * 256 + at
    image[start:start + len(values)] = bytes(values)
    DISK.write_bytes(image)


def patch_entry(slot, at, *values):
    """`at` counts from the type byte."""
    patch(18, 1, 32 * slot + 2 + at, *values)


def spoil(track, sector, error):
    """Gives a sector an error byte; one that was not found loses its data."""
    if error < 5:
        patch(track, sector, 0, *bytes(256))
    image = bytearray(DISK.read_bytes().ljust(683 * 257, b"\1"))
    image[683 * 256 + index(track, sector)] = error
    DISK.write_bytes(image)


def chain(track, sector):
    links = []
    while track:
        links.append((track, sector))
        track, sector = block(track, sector)[:2]
    return links


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def dos(*commands, image=DISK, **options):
    return cbmflux("dos", "--image", image, *commands, **options).stdout.splitlines()


def make(files, image=DISK, *options):
    """Formats an image and inserts files, given by host name."""
    dos("N:TEST,01", *options, image=image)
    Path("in").mkdir(exist_ok=True)
    for name, content in files.items():
        Path("in", name).write_bytes(content)
    if files:
        cbmflux("insert", image, *(Path("in", name) for name in files))


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def extracted(image=DISK, *names, **options):
    shutil.rmtree("out", ignore_errors=True)
    cbmflux("extract", image, *names, "--dir", "out", **options)
    return files_in("out")


def listing(image=DISK, **options):
    return json.loads(cbmflux("ls", image, "--json", **options).stdout)


def findings(image=DISK, status=3):
    """What check finds: a set of kind and file."""
    found = json.loads(cbmflux("check", image, "--json", status=status).stdout)["findings"]
    return {(finding["kind"], finding["file"]) for finding in found}


def vlir_cvt():
    """A GEOS file with records of 300 bytes, none, 254 bytes and 10 bytes."""
    entry = b"\x83\0\0" + b"Notes".ljust(16, b"\xa0") + bytes([0, 0, 1, 7, 88, 3, 17, 6, 1, 6, 0])
    info = b"\x03\x15\xbf" + noise(63) + b"\x83\x07\x01"
    blocks = [entry + b"PRG formatted GEOS file V1.0", info, bytes([2, 47, 0, 255, 1, 255, 1, 11]),
              noise(254, 1), noise(46, 2), noise(254, 3)]
    return b"".join(part.ljust(254, b"\0") for part in blocks) + noise(10, 4)


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"{tool} is not installed")
