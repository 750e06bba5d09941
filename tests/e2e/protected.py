"""G64 files with copy protections, made and compared without the program's help."""
import random
import re
import struct
from array import array
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from recording import TURN, block, gcr, header, zone

BYTES_IN_ZONE = (6250, 6666, 7142, 7692)
WEAK = re.compile("0{8,}")
SYNC = re.compile("1{10,}")


@dataclass
class Track:
    cells: str
    zones: list  # one for each byte

    def turned(self, share):
        at = int(share * len(self.zones))
        return Track(self.cells[8 * at:] + self.cells[:8 * at], self.zones[at:] + self.zones[:at])


def read_g64(path):
    """The tracks by their number, such as 31.5."""
    file, tracks = Path(path).read_bytes(), {}
    slots = file[9]
    tables = struct.unpack_from(f"<{2 * slots}I", file, 12)
    for slot, (at, speed) in enumerate(zip(tables, tables[slots:])):
        if not at:
            continue
        size = struct.unpack_from("<H", file, at)[0]
        cells = f"{int.from_bytes(file[at + 2:at + 2 + size], 'big'):0{8 * size}b}"
        zones = [speed] * size if speed < 16 else [
            file[speed + n // 4] >> (6 - 2 * (n % 4)) & 3 for n in range(size)]
        tracks[1 + slot / 2] = Track(cells, zones)
    return tracks


def write_g64(path, tracks):
    offsets, speeds, body = [0] * 84, [0] * 84, b""
    for number, track in tracks.items():
        slot, size = int(2 * number) - 2, len(track.zones)
        offsets[slot], speeds[slot] = 684 + len(body), track.zones[0]
        body += struct.pack("<H", size) + int(track.cells, 2).to_bytes(size, "big")
        if len(set(track.zones)) > 1:
            speeds[slot] = 684 + len(body)
            zones = "".join(map(str, track.zones)).ljust(-size % 4 + size, "0")
            body += int(zones, 4).to_bytes(len(zones) // 4, "big")
    longest = max(len(track.zones) for track in tracks.values())
    head = b"GCR-1541\0\x54" + struct.pack("<H168I", max(longest, 7928), *offsets, *speeds)
    Path(path).write_bytes(head + body)
    return path


def usual_zone(number):
    return (160 - zone(int(number))[1]) // 10


def filled(cells, density, size=None, filler="01"):
    size = size or BYTES_IN_ZONE[density]
    assert len(cells) <= 8 * size
    return Track((cells + filler * (8 * size))[:8 * size], [density] * size)


def sectors(rng, number, count=None, sync=lambda: 40, tail=32):
    def data():
        return rng.randbytes(256) if rng.random() < 0.7 else b"\x4b" + b"\x01" * 255

    return "".join("1" * sync() + header(number, n) + gcr([15, 15]) + "01" * 35 + "00" +
                   "1" * sync() + block(data()) + gcr([0, 0]) + "10" * tail
                   for n in range(count or zone(number)[0]))


def ordinary(rng, number):
    return filled(sectors(rng, int(number)), usual_zone(number))


def with_weak_areas(rng, number):
    cells = ordinary(rng, number).cells
    for share, length in (0.1, 32), (0.3, rng.randrange(200, 900)), (0.6, 9000):
        at = cells.index("1" * 40, int(share * len(cells))) + 500
        cells = cells[:at] + "1" + "0" * length + "1" + cells[at + length + 2:]
    return filled(cells, usual_zone(number))


def with_zones(rng, number, order):
    zones = [density for density in order for _ in range(BYTES_IN_ZONE[density] // len(order))]
    return Track(filled(sectors(rng, number, 17), 0, len(zones)).cells, zones)


def protected_disk(seed):
    """Every kind of protection, each on a track and at an angle that the seed chooses."""
    rng = random.Random(seed)

    def key(size):
        return gcr(rng.randbytes(size))

    def illegal():
        return "".join(key(2) + "1" + "0" * rng.choice((3, 3, 4, 5)) + "1" for _ in range(40))

    kinds = [
        lambda n, z: filled(sectors(rng, n, sync=lambda: 10), z),
        lambda n, z: filled(sectors(rng, n, 15, lambda: rng.randrange(10, 300)), z),
        lambda n, z: filled(key(BYTES_IN_ZONE[z] * 8 // 10 - 20), z),  # no sync
        lambda n, z: Track(key(BYTES_IN_ZONE[z])[:8 * BYTES_IN_ZONE[z]], [z] * BYTES_IN_ZONE[z]),
        lambda n, z: filled("", z, filler="1"),  # a killer
        lambda n, z: filled("0" + key(12) + "0", z, filler="1"),
        lambda n, z: filled("", z),
        lambda n, z: filled("1" * 40 + "0" + key(90) + "1", z, filler="0"),
        lambda n, z: with_weak_areas(rng, n),
        lambda n, z: filled(sectors(rng, n, 17), (z + rng.choice((1, 2, 3))) % 4),
        lambda n, z: with_zones(rng, n, rng.sample(range(4), 4)),
        lambda n, z: with_zones(rng, n, [2, 1] * 3),
        lambda n, z: filled(sectors(rng, n), z, int(BYTES_IN_ZONE[z] * 1.05)),
        lambda n, z: filled(sectors(rng, n, 16), z, int(BYTES_IN_ZONE[z] * 0.97)),
        lambda n, z: filled(sectors(rng, n, 16) + illegal(), z),
    ]
    free = rng.sample([n for n in range(2, 27) if n != 18], len(kinds))
    tracks = {n: kind(n, usual_zone(n)) for n, kind in zip(free, kinds)}
    tracks.update({n: ordinary(rng, n) for n in (1, 18, 28, 33.5, 37, 42)})
    tracks = {n: track.turned(rng.random()) for n, track in tracks.items()}
    return {**tracks, 28.5: tracks[28], 29: tracks[28]}


def to_read(track, turns, rng, start=0.0, rpm=300, jitter=0.0):
    """Flux as a drive gives it, with the noise that it makes up where there is none."""
    tick = TURN * 300 / rpm / sum(8 * (16 - density) for density in track.zones)
    times, now = [], 0.0
    for at, cell in enumerate(track.cells):
        now += tick * (16 - track.zones[at // 8])
        if cell == "1":
            times.append(now)
    read, last, end = array("H"), round(start * now), (start + turns) * now
    for turn in range(int(start + turns) + 2):
        for time in times:
            time = round(turn * now + time + rng.uniform(-jitter, jitter) * 14 * tick)
            while min(time, end) - last > 8 * 16 * tick:
                read.append(rng.randrange(60, 450))
                last += read[-1]
            if last < time <= end:
                read.append(time - last)
                last = time
    return read


def longest_found(cells, loop, from_end):
    low, high = 0, len(cells)
    while low < high:
        size = (low + high + 1) // 2
        found = (cells[-size:] if from_end else cells[:size]) in loop
        low, high = (size, high) if found else (low, size - 1)
    return low


def landmark(cells):
    """Where a stretch starts that lies only once in the turn; None if there is none."""
    loop = cells + cells[:95]
    for at in range(0, len(cells), 48):
        word = loop[at:at + 96]
        if not WEAK.search(word) and loop.find(word) == at and loop.find(word, at + 1) < 0:
            return at
    return None


def zone_changes(track):
    sizes = [(density, len(list(run))) for density, run in groupby(track.zones)]
    starts = [sum(size for _, size in sizes[:n]) for n in range(len(sizes))]
    return [(start, sizes[n][0]) for n, start in enumerate(starts)
            if sizes[n][0] != sizes[n - 1][0]]


def assert_same_track(number, wanted, found, angle=True):
    """The same bits but for one splice and the edges of weak areas, zones, length and angle."""
    size, loop, mark = len(wanted.cells), found.cells * 3, landmark(wanted.cells)
    assert abs(len(found.cells) / size - 1) <= 0.005, number
    assert set(found.zones) == set(wanted.zones), number
    cells = wanted.cells[mark or 0:] + wanted.cells[:mark or 0]
    parts = WEAK.split(cells + cells[:96] if mark is not None else cells[:-size // 100])
    if len(parts) > 1:
        parts = [part[8:-8] for part in parts]
    broken = [part for part in parts if part not in loop]
    assert len(broken) <= 1, number
    for part in broken:
        kept = longest_found(part, loop, False) + longest_found(part, loop, True)
        assert kept >= len(part) - 16, number
    zeros = [sum(map(len, WEAK.findall(track.cells))) for track in (wanted, found)]
    assert abs(zeros[0] - zeros[1]) <= 24 * (len(parts) - 1) + zeros[0] / 200, number
    if mark is None:
        return

    def distance(a, b, turn):
        return abs((a - b + turn / 2) % turn - turn / 2)

    shift = loop.index(cells[:96]) - mark
    assert not angle or distance(shift, 0, size) <= size / 100, number
    assert len(zone_changes(found)) == len(zone_changes(wanted)), number
    for start, density in zone_changes(wanted):
        assert any(other == density and distance(at, start + shift / 8, size / 8) <= 4
                   for at, other in zone_changes(found)), number


def assert_same_disk(wanted, found, angle=True):
    assert sorted(found) == sorted(wanted)
    for number, track in wanted.items():
        assert_same_track(number, track, found[number], angle)


def write_nib(path, tracks, rng):
    """As a nibbler gives them: in bytes from each sync on, with syncs of about the right length."""
    head, body = b"MNIB-1541-RAW\3\0\1", b""
    for number, track in tracks.items():
        loop = track.cells * 3
        sync = SYNC.search(loop, rng.randrange(len(track.cells)))
        framed = ""
        for field in re.split("(1{10,})", loop[sync.end() if sync else 0:] or loop):
            if field.startswith("1" * 10):
                size = max(10, len(field) + rng.randrange(-4, 5))
                field = "1" * (size + -(len(framed) + size) % 8)
            framed += WEAK.sub(lambda zeros: f"{rng.getrandbits(len(zeros[0])):0{len(zeros[0])}b}",
                               field)
        head += bytes([int(2 * number), track.zones[0]])
        body += int(framed[:65536], 2).to_bytes(8192, "big")
    Path(path).write_bytes(head.ljust(256, b"\0") + body)
    return path
