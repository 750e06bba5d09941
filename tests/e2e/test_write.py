"""The write command, on the simulated drive and on the rig's Greaseweazle."""
import json
import os
import pty
import random
import re
import struct
import subprocess
from pathlib import Path

import pytest

from disks import SECTORS_ON, index, make_d64, save
from harness import CBMFLUX, RIG, SAMPLES, cbmflux, report, run, sample
from protected import assert_same_disk, filled, ordinary, protected_disk, read_g64, write_g64
from recording import TURN, by_track, made_disk, read_scp, record, write_scp

WITH_FORM = (2, 3, 4, 5, 6, 9, 11)
SECTOR_SAMPLES = sorted(path.name for path in (SAMPLES / "sectors").glob("*.d[678][01247]"))


def write(image, *options, disk="disk.scp", **expected):
    return cbmflux("write", "-q", image, "--device", f"sim:{disk}", *options, **expected)


def on_rig(*options, image="game.d64", tracks="1-35", status=0):
    return run(RIG, "--adapter", "greaseweazle", "--disk", "disk.scp", *options, "--", CBMFLUX,
               "write", "-q", image, "--tracks", tracks, "--report", "-", status=status)


def old_disk():
    """Puts a short disk in the drive, and gives its file's bytes."""
    save("game.d64", make_d64())
    image = make_d64(2, b"OLD DISK", b"AB")
    write_scp("disk.scp", by_track({n: record(n, image) for n in (1, 2, 3, 18, 20, 21)}))
    return Path("disk.scp").read_bytes()


def split(image):
    """The sectors, and their error bytes as they should read back."""
    count = len(image) // (256 if len(image) % 257 else 257)
    errors = [code - 18 if 20 <= code <= 29 else code for code in image[256 * count:]]
    return ([image[256 * n:256 * n + 256] for n in range(count)],
            [code if code in WITH_FORM else 1 for code in errors] or [1] * count)


def test_a_d64_is_written_and_verified_in_under_32_seconds():
    save("game.d64", make_d64())
    for disk_was in "blank", "formatted":
        done = write("game.d64", "--report", "-")
        result = json.loads(done.stdout)
        assert result["written"] == result["verified"] == list(range(1, 36))
        assert (result["status"], result["failed"], result["changed"]) == (0, [], True)
        assert (result["rpm"], result["tpi"]) == (300, 96)
        assert result["drive_seconds"] < 32
        assert "cannot prove that a 1541 will read" in done.stderr
        assert ("96 tpi is assumed" in done.stderr) == (disk_was == "blank")
    cbmflux("convert", "disk.scp", "back.d64")
    assert Path("back.d64").read_bytes() == make_d64()


@pytest.mark.parametrize("settings, options, step", [
    ("rpm=360", [], 4), ("rpm=295,index=0", [], 4), ("rpm=363,index=0", [], 4),
    ("tpi=48", ["--tpi", "48"], 2)])
def test_tracks_are_scaled_to_the_drive(settings, options, step):
    save("game.d64", make_d64())
    done = write("game.d64", "--tracks", "1,18,35", *options, disk=f"disk.scp,{settings}")
    assert ("angle between tracks is not kept" in done.stderr) == ("index=0" in settings)
    assert ("96 tpi" in done.stderr) == (step == 4)
    capture = read_scp("disk.scp")
    assert sorted(capture) == [0, 17 * step, 34 * step]
    for slot, size in zip(sorted(capture), (7692, 7142, 6250)):
        cell = TURN / 8 / size
        assert abs(sum(round(ticks / cell) for ticks in capture[slot]) - 8 * size) <= 16


@pytest.mark.parametrize("name", SECTOR_SAMPLES or ["scan35err.d64"])
def test_sample_images_survive(name):
    image = sample(f"sectors/{name}")
    write(image, disk="disk.scp,rpm=360")
    cbmflux("convert", "disk.scp", f"back{image.suffix}", status=(0, 3))
    wanted, errors = split(image.read_bytes())
    found, found_errors = split(Path(f"back{image.suffix}").read_bytes())
    assert len(found) == len(wanted)
    for n, error in enumerate(errors):
        assert found_errors[n] == error or (error, found_errors[n]) == (3, 2), n
        assert error != 1 or found[n] == wanted[n], n
    if name == "scan35err.d64":
        assert found_errors[index(3, 0):index(4, 0)] == [3] * 21


@pytest.mark.parametrize("disk", ["1541", "4040"])
def test_error_bytes_become_errors_on_the_track(disk):
    errors = bytearray([1] * 683)
    for sector, code in zip(range(0, 21, 2), (2, 4, 5, 6, 9, 11, 7, 8, 10, 15)):
        errors[index(2, sector)] = code
    errors[index(3, 0):index(4, 0)] = [3] * SECTORS_ON[3]
    save("game.d64", make_d64() + errors)
    done = write("game.d64", "--disk", disk, "--tracks", "1-4,18")
    assert "4 sectors have an error byte with no form on a track" in done.stderr
    result = report("read", "--device", "sim:disk.scp", "back.d64", "--tracks", "1-4,18",
                    status=(0, 3))
    assert result["disk"] == disk
    found = split(Path("back.d64").read_bytes())[1]
    assert found[:index(5, 0)] == split(make_d64() + errors)[1][:index(5, 0)]


@pytest.mark.parametrize("rpm", [300, 360])
def test_the_sample_of_tricks_survives(rpm):
    tricks = sample("gcr/tricks.g64")
    write(tricks, disk=f"disk.scp,rpm={rpm}")
    cbmflux("read", "-q", "--device", f"sim:disk.scp,rpm={rpm}", "back.g64", status=3)
    assert_same_disk(read_g64(tricks), read_g64("back.g64"))


def test_protections_survive_without_an_index():
    tracks, device = protected_disk(2), "sim:disk.scp,rpm=362,index=0"
    cbmflux("write", "-q", write_g64("game.g64", tracks), "--device", device)
    cbmflux("read", "-q", "--device", device, "back.g64", "--retries", "0", status=3)
    assert_same_disk(tracks, read_g64("back.g64"), angle=False)


def test_any_number_of_threads_writes_and_captures_the_same():
    rng = random.Random(3)
    tracks = {n: ordinary(rng, n).turned(rng.random()) for n in (1, 2, 3.5)}
    write_g64("game.g64", tracks)
    for threads in 1, 4:
        write("game.g64", "--tracks", "1-3.5", "--threads", threads, disk=f"{threads}.scp")
        cbmflux("convert", f"{threads}.scp", f"{threads}.g64", "--threads", threads, status=3)
    for suffix in "scp", "g64":
        assert Path(f"1.{suffix}").read_bytes() == Path(f"4.{suffix}").read_bytes()
    assert_same_disk(tracks, read_g64("4.g64"))


def test_a_capture_and_a_nib_are_written():
    image, reads = made_disk()
    write_scp("game.scp", by_track({n: reads[n] for n in (1, 2, 3)}))
    cbmflux("convert", "game.scp", "game.nib", status=3)
    for source in "game.scp", "game.nib":
        write(source, "--tracks", "1,2", disk=f"{source}.scp")
        cbmflux("convert", f"{source}.scp", "back.d64", "--force", status=3)
        assert Path("back.d64").read_bytes()[:42 * 256] == image[:42 * 256]


def test_nothing_of_the_old_disk_is_left():
    rng = random.Random(1)
    old = {n: ordinary(rng, n) for n in (1, 1.5, 2, 3, 21, 36, 37)}
    write(write_g64("old.g64", old))
    before = Path("disk.scp").read_bytes()
    write(write_g64("new.g64", {n: old[n] for n in (1, 3)}))
    assert sorted(read_scp("disk.scp")) == [0, 8]
    save("disk.scp", before)
    write(save("game.d64", make_d64()))
    assert sorted(read_scp("disk.scp")) == list(range(0, 140, 4))


@pytest.mark.parametrize("image, settings, options, words", [
    ("game.d64", "protect=1", [], "write-protected"),
    ("game.d64", "tpi=96", ["--cylinders", "60"], "track 31-35 lies past"),
    ("game.d64", "tpi=100", [], "a 100 tpi drive cannot write"),
    ("game.d64", "tpi=96", ["--tracks", "40"], "none of the tracks"),
    ("game.d80", "tpi=96", [], "a 96 tpi drive cannot write"),
    ("game.d90", "tpi=96", [], "hard disk"),
    ("half.g64", "tpi=48", [], "half-track 35.5"),
    ("dense.g64", "tpi=96", [], "track 35 holds far more bits"),
    ("cut.g64", "tpi=96", [], "track 35"),
    ("offset.g64", "tpi=96", [], "track 35"),
    ("cut.d64", "tpi=96", [], "cut.d64"),
])
def test_a_refusal_leaves_the_disk_as_it_was(image, settings, options, words):
    before, rng = old_disk(), random.Random(1)
    first, last = ordinary(rng, 1), ordinary(rng, 35)
    save("game.d80", bytes(533248))
    save("game.d90", bytes(7520256 if image == "game.d90" else 0))
    save("cut.d64", make_d64()[:-1000])
    write_g64("half.g64", {1: first, 35.5: last})
    write_g64("dense.g64", {1: first, 35: filled(last.cells, 3, 14000)})
    whole = Path(write_g64("cut.g64", {1: first, 35: last})).read_bytes()
    save("cut.g64", whole[:-100])
    save("offset.g64", whole[:12 + 4 * 68] + struct.pack("<I", 10 ** 6) + whole[12 + 4 * 69:])
    assert words in write(image, *options, disk=f"disk.scp,{settings}", status=1).stderr
    assert Path("disk.scp").read_bytes() == before


def test_a_track_that_will_not_verify_is_named():
    save("game.d64", make_d64())
    results = [json.loads(write("game.d64", "--tracks", "1", "--report", "-", *options,
                                disk="disk.scp,wear=1", status=status).stdout)
               for options, status in ((["--retries", "0"], 3), ([], 3), (["--no-verify"], 0))]
    assert [(r["written"], r["verified"], r["failed"]) for r in results] == [
        ([1], [], [1]), ([1], [], [1]), ([1], [], [])]
    assert results[1]["turns"] > results[0]["turns"] + 3 * 3
    cbmflux("convert", "game.d64", "game.g64")
    done = write("game.g64", "--tracks", "1", disk="disk.scp,wear=1", status=3)
    assert "track 1 failed to verify" in done.stderr


@pytest.mark.parametrize("answer, options", [("n", []), ("y", []), (None, ["--yes"])])
def test_a_terminal_is_asked(answer, options):
    before = old_disk()
    ours, theirs = pty.openpty()
    command = [CBMFLUX, "write", "-q", "game.d64", "--tracks", "18", "--device", "sim:disk.scp"]
    with subprocess.Popen(command + options, stdin=theirs, stdout=subprocess.DEVNULL,
                          stderr=subprocess.PIPE) as process:
        said = b""
        while b"?" not in said and (more := os.read(process.stderr.fileno(), 4096)):
            said += more
        os.write(ours, f"{answer}\n".encode())
        said += process.communicate(timeout=60)[1]
    os.close(ours)
    os.close(theirs)
    assert (b'"OLD DISK"' in said) == (answer is not None)
    assert process.returncode == (answer == "n")
    assert (Path("disk.scp").read_bytes() == before) == (answer == "n")


@pytest.mark.parametrize("fault", ["interrupt", "unplug", "protect"])
def test_an_interrupted_write_says_what_was_written(fault):
    save("game.d64", make_d64())
    done = on_rig("--fault", f"{fault}@5", status=1)
    written = json.loads(done.stdout)["written"]
    assert 1 < len(written) < 8 and written == list(range(1, len(written) + 1))
    assert re.search(rf"unfinished: track 1-{len(written)} written", done.stderr)
    assert set(read_scp("disk.scp")) >= {4 * n - 4 for n in json.loads(done.stdout)["verified"]}


def test_an_underflow_is_made_good():
    save("game.d64", make_d64())
    assert json.loads(on_rig("--fault", "underflow=2", tracks="1,2").stdout)["verified"] == [1, 2]


def test_an_empty_drive_is_named():
    save("game.d64", make_d64())
    assert "disk in the drive" in on_rig("--fault", "eject", status=1).stderr
