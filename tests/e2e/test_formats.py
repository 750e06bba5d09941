"""Each file format, through the program. Inputs are packed here, from the published layouts."""
import gzip
import os
import random
import re
import resource
import shutil
import struct
from pathlib import Path

import pytest

from disks import files_here, save
from harness import SAMPLES, cbmflux, report, sample
from recording import by_track, made_disk, track_cells, write_scp, zone

IMAGE, READS = made_disk()


def assert_gives_the_disk(path):
    done = cbmflux("convert", "--force", path, "out.d64")
    assert Path("out.d64").read_bytes() == IMAGE
    return done


def resampled(read, tick_ns):
    return [round(ticks * 25 / tick_ns) for ticks in read]


def chunk(name, data):
    return name + struct.pack("<I", len(data)) + data


def a2r(version):
    records = b""
    for track, read in READS.items():
        data = b"".join(b"\xff" * (ticks // 255) + bytes([ticks % 255])
                        for ticks in resampled(read, 125 if version == 2 else 25))
        if version == 2:
            records += struct.pack("<BBII", 4 * (track - 1), 1, len(data), 1_600_000) + data
        else:
            records += struct.pack("<cBHBII", b"C", 1, 4 * (track - 1), 1, 8_000_000, len(data))
            records += data
    info = chunk(b"INFO", b"\1" + b" " * 32 + bytes([1 if version == 2 else 3, 0, 1, 0]))
    flux = (chunk(b"STRM", records + b"\xff") if version == 2 else
            chunk(b"RWCP", struct.pack("<BI11x", 1, 25000) + records + b"X"))
    return b"A2R%d\xff\n\r\n" % version + info + flux


def nibbled(track):
    """What a 1541 gives from the end of a sync on: it starts a new byte after every sync."""
    fields = re.split("1{40,}", track_cells(track, IMAGE))[1:]
    turn = "".join(field + "1" * (40 - len(field) % 8) for field in fields)
    return int((turn * 2)[:8 * 8192], 2).to_bytes(8192, "big")


def nib(version, every_density=False):
    entries, data = b"", b""
    for track in READS:
        density = (160 - zone(track)[1]) // 10
        entries += bytes([2 * track, density | (0x10 if version == 1 else 0)])
        read = nibbled(track)
        data += (b"".join(read if n // 4 == density else read[::-1] for n in range(16))
                 if every_density else read)
    return (b"MNIB-1541-RAW" + bytes([version, 0, 0]) + entries).ljust(256, b"\0") + data


def nbz():
    def pack(match):
        if match[0] == b"\x55":
            return b"\x55\0"
        return b"\0\x55" + bytes([0x80 | (len(match[0]) - 1) >> 7, (len(match[0]) - 1) & 127, 1])
    return b"\x55" + re.sub(b"\x55|\0{4,}", pack, nib(3))


@pytest.mark.parametrize("make", [
    lambda: a2r(2), lambda: a2r(3), lambda: nib(1), lambda: nib(2), lambda: nib(3),
    lambda: nib(2, every_density=True), nbz],
    ids=["a2r2", "a2r3", "nib1", "nib2", "nib3", "nb2", "nbz"])
def test_format_that_is_only_read_or_comes_in_versions(make):
    assert assert_gives_the_disk(save("in", make())).stderr == ""


@pytest.mark.parametrize("suffix", ["d64", "g64", "g71", "nib", "hfe", "p64", "scp", "raw"])
def test_there_and_back_plain_and_gzipped(suffix):
    cbmflux("convert", save("in.d64", IMAGE), f"disk.{suffix}")
    assert_gives_the_disk(f"disk.{suffix}")
    for path in Path().glob("disk.raw/*" if suffix == "raw" else "disk.*"):
        save(f"{path}.gz", gzip.compress(path.read_bytes(), 1))
        path.unlink()
    assert_gives_the_disk("disk.raw" if suffix == "raw" else f"disk.{suffix}.gz")


@pytest.mark.parametrize("kind, sectors, suffix", [
    ("d80", 2083, "g64"), ("d82", 4166, "g71"), ("d82", 4166, "hfe"), ("d71", 1366, "p64")])
def test_other_types_of_disk(kind, sectors, suffix):
    image = random.Random(1).randbytes(256 * sectors)
    cbmflux("convert", save(f"in.{kind}", image), f"disk.{suffix}")
    cbmflux("convert", f"disk.{suffix}", f"out.{kind}")
    assert Path(f"out.{kind}").read_bytes() == image


@pytest.mark.parametrize("kind, sectors, suffix, remedy", [
    ("d80", 2083, "p64", ".scp"), ("d80", 2083, "nib", ".g64"), ("d82", 4166, "g64", ".g71")])
def test_format_too_small_for_the_disk_names_one_that_fits(kind, sectors, suffix, remedy):
    done = cbmflux("convert", save(f"in.{kind}", bytes(256 * sectors)), f"out.{suffix}", status=1)
    assert remedy in done.stderr and files_here() == [f"in.{kind}"]


@pytest.mark.parametrize("output", ["disk.scp", "disk.raw"])
def test_capture_of_a_worn_disk_keeps_its_retries(output):
    first = report("read", "--device", "sim", "read.d64", output)
    again = report("convert", output, "again.d64")
    assert Path("again.d64").read_bytes() == Path("read.d64").read_bytes()
    assert again["turns"] == pytest.approx(first["turns"], rel=0.01)


def test_stream_set_is_named_by_any_file_and_survives_a_bad_one():
    cbmflux("convert", write_scp("in.scp", by_track(READS)), "set/Side A 00.0.raw")
    for path in Path("set").iterdir():
        path.rename(path.with_suffix(".RAW"))
    save("set/._Side A 00.0.RAW", b"what macOS leaves")
    save("set/Side A 80.0.RAW", b"")
    for name in "set", "set/Side A 80.0.RAW", "set/Side A 34.0.RAW":
        assert "Side A 80.0.RAW" in assert_gives_the_disk(name).stderr


def test_stream_set_is_written_with_few_descriptors():
    def limit_descriptors():
        resource.setrlimit(resource.RLIMIT_NOFILE, (20, 20))
    for _ in "new", "replaced":
        cbmflux("convert", "--force", save("in.d64", IMAGE), "set.raw",
                preexec_fn=limit_descriptors)
        assert len(files_here()) == 1 + 35
    assert_gives_the_disk("set.raw")


def test_folder_of_several_sets_is_never_pooled():
    cbmflux("convert", save("in.d64", IMAGE), "box/a00.0.raw")
    shutil.copy("box/a00.0.raw", "box/again00.0.raw")
    assert "again00.0.raw" in assert_gives_the_disk("box").stderr
    cbmflux("convert", "in.d64", "box/b00.0.raw")
    done = cbmflux("convert", "box", "x.d64", status=1)
    assert "a00.0.raw or b00.0.raw" in done.stderr


@pytest.mark.parametrize("name, content, words", [
    ("a.d64", b"", "is empty"), ("a.d64", bytes(174000), "174848"), ("a.scp", b"PK\3\4", "ZIP"),
    ("a.flux", b"SQLite format 3\0", "upgrade-flux-file"), ("a.d81", bytes(819200), "1581"),
    ("a.g64", b"hello", "not in G64 format")], ids=range(6))
def test_foreign_file_is_told_for_what_it_is(name, content, words):
    assert words in cbmflux("convert", save(name, content), "out.d64", status=1).stderr


def test_oversized_file_is_refused():
    os.truncate(save("huge.scp", b"SCP"), 2 ** 30 + 1)
    assert "limit of 1024 MiB" in cbmflux("convert", "huge.scp", "out.d64", status=1).stderr


def test_read_with_too_many_pulses_is_refused():
    head = b"SCP\0\0\1".ljust(16, b"\0") + struct.pack("<I", 20)
    save("long.scp", head + b"TRK\0" + struct.pack("<III", 0, 2 ** 24 + 1, 16))
    os.truncate("long.scp", 2 ** 25 + 100)
    assert "more pulses" in cbmflux("convert", "long.scp", "out.d64", status=1).stderr


def spoiled(content, rng):
    yield content[:rng.randrange(len(content))]
    for reach, count in (min(len(content), 1024), 12), (len(content), 100):
        copy = bytearray(content)
        for _ in range(count):
            copy[rng.randrange(8, reach)] = rng.randrange(256)
        yield copy


def limit_cpu():
    resource.setrlimit(resource.RLIMIT_CPU, (120, 120))


@pytest.mark.parametrize("name", sorted(
    str(path.relative_to(SAMPLES)) for path in SAMPLES.glob("*/*") if path.suffix != ".txt"))
def test_cut_and_scrambled_sample_ends_with_a_result_or_a_message(name):
    source, rng = sample(name), random.Random(name)
    suffix = source.suffix if name.startswith("sectors") else ".d64"
    if source.is_dir():
        source = min(source.iterdir())
    for content in spoiled(source.read_bytes(), rng):
        output = Path("out" + suffix)
        output.unlink(missing_ok=True)
        done = cbmflux("convert", save(source.name + ".in", content), output, status=(0, 1, 3),
                       preexec_fn=limit_cpu)
        assert output.exists() == (done.returncode != 1)
        assert done.returncode != 1 or "cbmflux: " in done.stderr
