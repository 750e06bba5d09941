"""Sector images made from the published layouts, without the program's help."""
import random
from pathlib import Path

SECTORS_ON = [0] + [21] * 17 + [19] * 7 + [18] * 6 + [17] * 5
D64_SECTORS = sum(SECTORS_ON)
D64_SIZE = 256 * D64_SECTORS
D80_SIZE = 256 * 2083


def index(track, sector):
    return sum(SECTORS_ON[:track]) + sector


def block(image, track, sector):
    return image[256 * index(track, sector):][:256]


def make_d64(seed=1, name=b"TEST DISK", disk_id=b"T1", file=b"GAME"):
    """Random sectors, with a directory of one file that lies in track 17, sectors 0 to 2."""
    image = bytearray(random.Random(seed).randbytes(D64_SIZE))

    def put(track, sector, data):
        at = 256 * index(track, sector)
        image[at:at + len(data)] = data

    used = {17: 3, 18: 2}
    bam = b""
    for track in range(1, 36):
        free = (1 << SECTORS_ON[track]) - (1 << used.get(track, 0))
        bam += bytes([bin(free).count("1")]) + free.to_bytes(3, "little")
    label = name.ljust(18, b"\xa0") + disk_id + b"\xa02A" + b"\xa0" * 4
    put(18, 0, (b"\x12\x01A\0" + bam + label).ljust(256, b"\0"))
    entry = b"\x82\x11\0" + file.ljust(16, b"\xa0") + bytes(9) + b"\x03\0"
    put(18, 1, (b"\0\xff" + entry).ljust(256, b"\0"))
    for sector, link in enumerate([b"\x11\x01", b"\x11\x02", b"\0\xff"]):
        put(17, sector, link)
    return bytes(image)


def damaged(image, errors):
    """The image with error bytes: {(track, sector): code}. Those sectors keep only their link."""
    data, codes = bytearray(image), bytearray([1] * D64_SECTORS)
    for place, code in errors.items():
        at = 256 * index(*place)
        data[at + 2:at + 256] = bytes(254)
        codes[index(*place)] = code
    return bytes(data + codes)


def save(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def files_here():
    return sorted(str(path) for path in Path().rglob("*") if not path.is_dir())
