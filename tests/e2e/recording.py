"""Records sectors as flux and packs it as SCP, from the published formats and none of our code.

A read is an array of intervals in 25 ns ticks. A capture is a dict of reads by SCP slot.
"""
import random
import struct
from array import array
from functools import lru_cache, reduce
from itertools import accumulate
from operator import xor
from pathlib import Path

CODE = ["{:05b}".format(code) for code in
        (10, 11, 18, 19, 14, 15, 22, 23, 9, 25, 26, 27, 13, 29, 30, 21)]
BYTE = [CODE[byte >> 4] + CODE[byte & 15] for byte in range(256)]
TURN = 8_000_000
# (last track, sectors, cell in ticks)
ZONES = {"1541": ((17, 21, 130), (24, 19, 140), (30, 18, 150), (42, 17, 160)),
         "8050": ((39, 29, 86.67), (53, 27, 93.33), (64, 25, 100), (77, 23, 106.67))}


def zone(track, kind="1541"):
    return next(zone[1:] for zone in ZONES[kind] if track <= zone[0])


def first_sector(track, kind="1541"):
    return sum(zone(earlier, kind)[0] for earlier in range(1, track))


def gcr(plain):
    return "".join(BYTE[byte] for byte in plain)


def header(track, sector, disk_id=b"AB", mark=8, flip=0):
    fields = [sector, track, disk_id[1], disk_id[0]]
    return gcr([mark, reduce(xor, fields) ^ flip, *fields])


def block(data, mark=7, flip=0):
    return gcr([mark, *data, reduce(xor, data) ^ flip])


def track_cells(track, image, kind="1541", disk_id=b"AB", number=None, spoil=None):
    """One turn. `spoil` maps a sector to a function that edits its [sync, header, sync, block]."""
    sectors, cell = zone(track, kind)
    slot, cells = int(TURN / cell) // sectors - 8, ""
    for sector in range(sectors):
        at = 256 * (first_sector(track, kind) + sector)
        parts = ["1" * 40, header(number or track, sector, disk_id), "1" * 40,
                 block(image[at:at + 256])]
        parts = (spoil or {}).get(sector, list)(parts)
        gap = "01" * (46 if kind == "1541" else 105)
        cells += (parts[0] + parts[1] + gap + parts[2] + parts[3] + gcr([0, 0]) + "01" * 200)[:slot]
    return (cells + "01" * 200)[:int(TURN / cell)]


def to_flux(cells, cell):
    lengths = [round(run * cell) for run in range(64)]
    return array("H", [lengths[len(zeros) + 1] for zeros in cells.split("1")[:-1]])


def record(track, image, turns=1.2, start=0.3, kind="1541", **options):
    cells = track_cells(track, image, kind, **options)
    begin = int(start * len(cells))
    begin = cells.index("1", begin) + 1
    return to_flux((cells * int(turns + 2))[begin:begin + int(turns * len(cells))],
                   zone(track, kind)[1])


@lru_cache(maxsize=None)
def made_disk(seed=1, tracks=35, kind="1541"):
    """(image, reads by track) of a disk of random and never-used sectors."""
    rng = random.Random(seed)
    image = b"".join(rng.randbytes(256) if rng.random() < 0.7 else b"\x4b" + b"\x01" * 255
                     for _ in range(first_sector(tracks + 1, kind)))
    return image, {track: record(track, image, start=rng.random(), kind=kind)
                   for track in range(1, tracks + 1)}


def noise(seed, length=30000):
    rng = random.Random(seed)
    return array("H", rng.choices(range(40, 500), k=length))


def cut(read, ticks):
    """As much of the read as fits in that time."""
    return read[:sum(1 for elapsed in accumulate(read) if elapsed <= ticks)]


def write_scp(path, capture, flags=0, heads=0, disk_type=0x80, resolution=0, checksum=None,
              tail=b""):
    """A slot may hold a list of reads, which become its revolutions."""
    capture = {slot: read if isinstance(read, list) else [read] for slot, read in capture.items()}
    table, body = [0] * 168, b""
    for slot, reads in sorted(capture.items()):
        table[slot], offset, entries, cells = 0x2B0 + len(body), 4 + 12 * len(reads), b"", b""
        for read in reads:
            entries += struct.pack("<III", sum(read), len(read), offset + len(cells))
            swapped = array("H", read)
            swapped.byteswap()
            cells += swapped.tobytes()
        body += b"TRK" + bytes([slot]) + entries + cells
    rest = struct.pack("<168I", *table) + body + tail
    head = bytes([0, disk_type, max(map(len, capture.values())), min(capture), max(capture), flags,
                  0, heads, resolution])
    total = sum(rest) if checksum is None else checksum
    Path(path).write_bytes(b"SCP" + head + struct.pack("<I", total & 0xFFFFFFFF) + rest)
    return path


def read_scp(path):
    """The first revolution of each slot."""
    scp, capture = Path(path).read_bytes(), {}
    for slot, at in enumerate(struct.unpack_from("<168I", scp, 16)):
        if at:
            count, offset = struct.unpack_from("<II", scp, at + 8)
            capture[slot] = array("H", scp[at + offset:at + offset + 2 * count])
            capture[slot].byteswap()
    return capture


def by_track(reads):
    """The ordinary layout of a 48 tpi drive."""
    return {2 * (track - 1): read for track, read in reads.items()}


def good_sectors(path, count):
    """Of an image with `count` sectors: the data of those not marked bad, by index."""
    image = Path(path).read_bytes()
    assert len(image) in (256 * count, 257 * count)
    errors = image[256 * count:] or b"\1" * count
    return {n: image[256 * n:256 * n + 256] for n in range(count) if errors[n] == 1}
