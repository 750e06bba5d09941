"""read, read --batch and retry on the simulated drive."""
import gzip
import json
import re
import signal
import subprocess
from pathlib import Path

import pytest

from disks import (D64_SECTORS, D64_SIZE, D80_SIZE, block, damaged, files_here, index, make_d64,
                   save)
from harness import CBMFLUX, RIG, cbmflux, report, run, sample
from terminal import on_terminal, screens

DISK = make_d64()
SIM = ("--device", "sim:disk.d64")
BAD = {(2, 3): 0x05, (2, 9): 0x02, (17, 1): 0x05, (30, 0): 0x04}


@pytest.fixture(autouse=True)
def disk_in_the_drive(in_scratch_folder):
    save("disk.d64", DISK)


def test_the_demo_disk_is_read_completely():
    done = cbmflux("read", "--device", "sim", "demo.d64")
    assert Path("demo.d64").stat().st_size == D64_SIZE
    assert "Saved demo.d64" in done.stdout and "Track" not in done.stdout
    assert "Track 35 read: " in done.stderr and not re.search("[\x1b\r]", done.stderr)


def test_one_pass_fills_several_outputs():
    found = report("read", *SIM, "a.d64", "a.g64", "a.scp", "--quiet")
    assert found["outputs"] == ["a.d64", "a.g64", "a.scp"]
    assert found["turns"] > 35 and found["drive_seconds"] > 7
    for name in found["outputs"]:
        cbmflux("convert", "--force", name, "back.d64")
        assert Path("back.d64").read_bytes() == DISK


@pytest.mark.parametrize("line", ["old.d64", "new.d64 absent/new.g64", "new.d64 --report old.d64",
                                  "--force disk.d64", "--disk 8050 new.d64"])
def test_outputs_are_checked_before_the_disk_is_touched(line):
    save("old.d64", b"precious")
    cbmflux("read", *SIM, "--trace", "trace.txt", *line.split(), status=1)
    assert files_here() == ["disk.d64", "old.d64"]
    assert Path("old.d64").read_bytes() == b"precious"


def test_tracks_that_were_not_asked_for_are_marked():
    done = cbmflux("read", *SIM, "--tracks", "17-18", "part.d64", status=3)
    image = Path("part.d64").read_bytes()
    good = [at for at, code in enumerate(image[D64_SIZE:]) if code == 1]
    assert good == list(range(index(17, 0), index(19, 0)))
    assert "tracks 1-16: not read" in done.stdout


def test_a_wrong_suffix_does_not_cost_a_second_read():
    save("disk.d80", bytes(D80_SIZE))
    done = cbmflux("read", "--device", "sim:disk.d80", "guess.d64", status=1)
    assert "saved as guess.d80" in done.stderr and not Path("guess.d64").exists()
    assert Path("guess.d80").read_bytes() == bytes(D80_SIZE)


@pytest.mark.parametrize("index_pulses", [0, 1])
def test_a_foreign_disk_gives_its_flux_but_no_sector_image(index_pulses):
    device = f"sim:{sample('flux/pc360k.hfe')},index={index_pulses}"
    done = cbmflux("read", "--device", device, "--tracks", "1-3", "out.d64", "out.scp", status=1)
    assert "no Commodore sectors" in done.stderr and files_here() == ["disk.d64", "out.scp"]
    assert ("may be empty" in done.stderr) == (not index_pulses)


def interrupted(*arguments, at, number=signal.SIGINT):
    """Runs on a disk that turns in real time, and sends a signal once a line holds `at`."""
    with subprocess.Popen([CBMFLUX, *arguments, "--device", "sim:disk.d64,realtime=1"], text=True,
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        assert any(at in line for line in process.stderr)
        process.send_signal(number)
        said = process.stderr.read()
    assert process.returncode == 1, said
    return said


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_read_stops_its_threads_and_retry_finishes_it(number):
    said = interrupted("read", "out.d64", "--report", "out.json", at="Track 3 read", number=number)
    assert "cbmflux retry out.d64" in said
    image, found = Path("out.d64").read_bytes(), json.loads(Path("out.json").read_text())
    assert len(image) == D64_SIZE + D64_SECTORS and block(image, 3, 0) == block(DISK, 3, 0)
    assert found["error"] and found["sectors"]["missing"] > 0
    cbmflux("retry", *SIM, "out.d64")
    assert Path("out.d64").read_bytes() == DISK


def on_rig(options, *arguments, **expected):
    return run(RIG, "--disk", "disk.d64", *options.split(), "--", CBMFLUX, *arguments, **expected)


def test_a_batch_saves_its_disk_and_ends_when_the_cable_is_pulled():
    done = on_rig("--adapter greaseweazle --fault unplug@4", "read", "--batch", input="\n\n",
                  status=1)
    assert "Insert disk" not in done.stderr
    [image] = Path().glob("001*.d64")
    assert block(image.read_bytes(), 3, 0) == block(DISK, 3, 0)
    assert Path("batch.log").read_text().split()[2] == "retry"


@pytest.mark.parametrize("output", ["out.g64", "out.scp"])
def test_a_drive_that_cannot_give_an_output_is_refused(output):
    done = on_rig("--adapter zoomfloppy --model 4040", "read", "out.d64", output, status=1)
    assert "Greaseweazle" in done.stderr and files_here() == ["disk.d64"]


def test_an_interrupted_read_does_not_replace_a_file():
    save("out.d64", b"precious")
    assert "out-partial.d64" in interrupted("read", "--force", "out.d64", at="Track 3 read")
    assert Path("out.d64").read_bytes() == b"precious"
    assert block(Path("out-partial.d64").read_bytes(), 3, 0) == block(DISK, 3, 0)


@pytest.mark.parametrize("disk, columns, rows", [("d64", 80, 24), ("d80", 80, 24), ("d64", 30, 10)])
def test_the_live_map_stays_within_the_window(disk, columns, rows):
    save("disk.d80", bytes(D80_SIZE))
    status, sent = on_terminal("read", "--device", f"sim:disk.{disk}", f"out.{disk}",
                               columns=columns, rows=rows)
    frames = list(screens(sent))[:-1]
    assert status == 0 and len(frames) > 10
    assert all(len(frame) < rows and all(len(line) < columns for line in frame) for frame in frames)


def test_a_terminal_gets_a_coloured_map_with_the_time_left():
    _, sent = on_terminal("read", *SIM, "out.d64")
    *frames, last = screens(sent)
    assert any(re.search(r"\d:\d\d left", frame[-1]) for frame in frames if frame)
    assert "\n".join(last).count("■") == D64_SECTORS + 1 and "left" not in "".join(last)
    assert "\x1b[32m" in sent


def test_the_display_heeds_the_environment():
    _, sent = on_terminal("read", *SIM, "a.d64", NO_COLOR="1", LC_ALL="C")
    assert "###" in sent and sent.isascii() and not re.search(r"\x1b\[[0-9;]*m", sent)
    _, sent = on_terminal("read", *SIM, "b.d64", TERM="dumb")
    assert "Track 35 read" in sent and "\x1b" not in sent
    _, sent = on_terminal("read", *SIM, "c.d64", "--quiet")
    assert "Track" not in sent and "\x1b" not in sent


def test_retry_visits_only_the_bad_tracks():
    save("game.d64", damaged(DISK, BAD)).chmod(0o640)
    found = report("retry", *SIM, "game.d64")
    assert Path("game.d64").read_bytes() == DISK and found["turns"] <= 8
    assert Path("game.d64").stat().st_mode & 0o777 == 0o640
    assert files_here() == ["disk.d64", "game.d64"]


@pytest.mark.parametrize("code", [0x03, 0x06, 0x09, 0x0B, 0x0F])
def test_retry_tries_every_kind_of_error(code):
    cbmflux("retry", *SIM, save("game.d64", damaged(DISK, {(9, 9): code})))
    assert Path("game.d64").read_bytes() == DISK


def test_retry_keeps_the_tracks_that_it_was_not_asked_for():
    save("game.d64", damaged(DISK, BAD))
    assert "Mended 2 of 4" in cbmflux("retry", *SIM, "--tracks", "2", "game.d64", status=3).stdout
    assert Path("game.d64").read_bytes() == damaged(DISK, {(17, 1): 0x05, (30, 0): 0x04})


def test_retry_refuses_another_disk():
    image = damaged(make_d64(seed=2, name=b"OTHER", disk_id=b"ZZ"), BAD)
    cbmflux("retry", *SIM, save("game.d64", image), status=1)
    assert Path("game.d64").read_bytes() == image


def test_retry_needs_no_drive_for_a_whole_image():
    done = cbmflux("retry", "--device", "sim:absent.d64", "disk.d64")
    assert "nothing to read again" in done.stderr


@pytest.mark.parametrize("name", ["old.scp", "old.nib", "old.d64.gz"])
def test_retry_rewrites_no_capture_and_no_packed_file(name):
    image = save("game.d64", damaged(DISK, BAD))
    if name.endswith(".gz"):
        save(name, gzip.compress(image.read_bytes()))
    else:
        cbmflux("convert", image, name, status=3)
    before = Path(name).read_bytes()
    assert "cannot be mended in place" in cbmflux("retry", *SIM, name, status=1).stderr
    assert Path(name).read_bytes() == before


def test_retry_finishes_a_track_image():
    cbmflux("convert", "--tracks", "3-35", "disk.d64", "game.g64", status=3)
    cbmflux("retry", *SIM, "game.g64")
    cbmflux("convert", "game.g64", "back.d64")
    assert Path("back.d64").read_bytes() == DISK


def test_retry_takes_evidence_from_captures():
    cbmflux("convert", "disk.d64", "old.g64")
    save("game.d64", damaged(DISK, BAD))
    save("disk.d64", damaged(DISK, {(2, 9): 0x02}))
    cbmflux("retry", *SIM, "game.d64", "old.g64")
    assert Path("game.d64").read_bytes() == DISK


def test_a_batch_numbers_its_files_and_carries_on_later():
    save("disk.d64", make_d64(name=b"../A B/\x1b*"))
    line = ("read", "--batch", "--dir", "box", "--quiet", *SIM)
    done = cbmflux(*line, input="\nq\n\n")
    assert "was it changed?" in done.stderr and "2 good, 0 damaged" in done.stdout
    save("disk.d64", damaged(DISK, {(1, 1): 0x02}))
    found = report(*line, "--force", "--to", "d64,scp", "--revs", "1", status=3)
    assert files_here() == ["box/001-A-B.d64", "box/002-A-B.d64", "box/003-TEST-DISK.d64",
                            "box/003-TEST-DISK.scp", "box/batch.log", "disk.d64"]
    log = [row.split() for row in Path("box/batch.log").read_text().splitlines()]
    assert [(row[0], row[2], row[3]) for row in log] == [
        ("001", "good", "0"), ("002", "good", "0"), ("003", "retry", "1")]
    assert found["files"][0]["problems"][0]["dos_error"] == 20
