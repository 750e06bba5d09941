"""Our code in an emulated 1541 or 1571, behind the real libusb and an emulated ZoomFloppy."""
import json
import random
import re
from pathlib import Path

import pytest

from disks import SECTORS_ON, block, damaged, index, make_d64, save
from harness import CBMFLUX, RIG, cbmflux, run, sample
from protected import (BYTES_IN_ZONE, WEAK, filled, longest_found, ordinary, read_g64, sectors,
                       usual_zone, with_weak_areas, with_zones, write_g64)
from recording import gcr

CABLES = {"serial": "--cable serial",
          "parallel": "--cable parallel",
          "srq": "--model 1571 --cable srq",
          "parallel-1571": "--model 1571 --cable parallel"}
STREAMING = ["parallel", "srq"]
IMAGE = make_d64()
SYNC = "1" * 10
ERRORS = {(17, 4): 2, (17, 7): 4, (17, 10): 5, (17, 13): 9, (17, 16): 11}


def rig(cable, disk, *command, settings="", status=0):
    """Runs cbmflux, and checks that it leaves the adapter and the drive's DOS in working order."""
    done = run(RIG, "--adapter", "zoomfloppy", *CABLES[cable].split(), "--disk", disk,
               "--set", "log=log.json", *settings.split(), "--", CBMFLUX, *command, status=status)
    done.log = json.loads(Path("log.json").read_text())
    done.seconds = float(re.search(r"rig: (\S+) s of drive time", done.stderr)[1])
    assert "the drive's code" not in done.stderr
    if "off@" not in settings:
        assert (done.log["reboots"], done.log["resets"], done.log["lines_pulled"]) == (0, 0, 0)
        assert not done.log["runs_code"]
    return done


def read_some(cable, disk, tracks, output="out.d64", **options):
    return rig(cable, disk, "read", output, "--tracks", tracks, "--force", status=(0, 3), **options)


def assert_tracks(path, tracks, image=IMAGE):
    found = Path(path).read_bytes()
    for track in tracks:
        for sector in range(SECTORS_ON[track]):
            assert block(found, track, sector) == block(image, track, sector), (track, sector)


def errors_on(path, track):
    codes = Path(path).read_bytes()[-sum(SECTORS_ON):][index(track, 0):][:SECTORS_ON[track]]
    return {(track, sector): code for sector, code in enumerate(codes) if code != 1}


@pytest.mark.parametrize("cable, rpm, limit", [("serial", 294, 60), ("parallel", 306, 14),
                                               ("srq", 294, 14)])
def test_a_healthy_disk_is_imaged_exactly_and_in_time(cable, rpm, limit):
    done = rig(cable, save("in.d64", IMAGE), "read", "out.d64",
               settings=f"--set rpm={rpm} --set jitter=100")
    assert Path("out.d64").read_bytes() == IMAGE
    assert done.seconds <= limit
    assert (done.log["bumps"], done.log["reads"]) == (0, 0)


@pytest.mark.parametrize("cable, rpm", [("serial", 306), ("parallel", 294), ("srq", 306),
                                        ("parallel-1571", 306)])
def test_every_zone_reads_at_the_other_speed(cable, rpm):
    read_some(cable, save("in.d64", IMAGE), "17-18,25,31", settings=f"--set rpm={rpm}")
    assert_tracks("out.d64", [17, 18, 25, 31])


@pytest.mark.parametrize("cable", ["serial", *STREAMING])
def test_errors_come_out_as_their_error_bytes(cable):
    read_some(cable, save("in.d64", damaged(IMAGE, ERRORS)), "17")
    assert errors_on("out.d64", 17) == ERRORS


@pytest.mark.parametrize("cable", ["serial", *STREAMING])
def test_a_track_without_sync_is_error_21(cable):
    errors = {(17, n): 3 for n in range(21)}
    read_some(cable, save("in.d64", damaged(IMAGE, errors)), "17")
    assert errors_on("out.d64", 17) == errors


def test_a_header_without_its_block_does_not_get_the_next_sectors_data():
    rng = random.Random(1)
    cells = ordinary(rng, 18).cells.split("1" * 40)
    cells[5:8] = [("01" * 20).join(cells[5:8])]  # sector 2's block and 3's header lose their syncs
    write_g64("in.g64", {17: ordinary(rng, 17), 18: filled(("1" * 40).join(cells), 2)})
    read_some("serial", "in.g64", "18")
    assert errors_on("out.d64", 18) == {(18, 2): 4, (18, 3): 2}


@pytest.mark.parametrize("head", [0, 1, 2, 69, 78])
def test_the_head_is_found_from_headers_without_a_bump(head):
    done = read_some("parallel", save("in.d64", IMAGE), "18",
                     settings=f"--set head={head} --set crosstalk=1")
    assert_tracks("out.d64", [18])
    assert done.log["bumps"] == 0


def test_false_headers_under_the_head_do_not_send_it_past_track_42():
    rng = random.Random(2)
    tracks = {n: ordinary(rng, n) for n in (18, 37, 38, 42)}
    write_g64("in.g64", {**tracks, 40: filled(sectors(rng, 2, 17), 0)})
    read_some("parallel", "in.g64", "42", "out.g64", settings="--set head=78")
    assert_kept(42, tracks[42], read_g64("out.g64")[42])


@pytest.mark.parametrize("cable", ["serial", *STREAMING])
def test_killer_and_unformatted_tracks_hang_nothing(cable):
    rng = random.Random(3)
    write_g64("in.g64", {17: ordinary(rng, 17), 18: ordinary(rng, 18),
                         19: filled("", 2, filler="1"), 21: ordinary(rng, 21)})
    rig(cable, "in.g64", "read", "out.d64", "--tracks", "19-21", "--retries", 0, status=3)
    assert [len(errors_on("out.d64", track)) for track in (19, 20, 21)] == [19, 19, 0]


@pytest.mark.parametrize("cable", ["serial", "parallel"])
def test_an_open_door_ends_a_read(cable):
    done = rig(cable, save("in.d64", IMAGE), "read", "out.d64", settings="--fault door", status=1)
    assert "no Commodore sectors" in done.stderr and done.seconds < 10
    assert not Path("out.d64").exists()


def test_an_open_door_ends_a_write():
    done = rig("srq", "new.g64", "write", save("in.d64", IMAGE), settings="--fault door", status=1)
    assert "door" in done.stderr


@pytest.mark.parametrize("cable, settings, said", [
    ("parallel", "--set broken=0x12", "(no signal on D1, D4), so the serial cable is used."),
    ("parallel-1571", "--set broken=0x80 --set srq=1", "the serial cable is used with SRQ"),
    ("parallel", "--set others=1", "Other units share the serial bus")])
def test_a_slower_way_is_taken_and_said(cable, settings, said):
    done = read_some(cable, save("in.d64", IMAGE), "18", settings=settings)
    assert said in done.stderr
    assert (done.log["reads"] > 0) == ("others" in settings)
    assert_tracks("out.d64", [18])


@pytest.mark.parametrize("transfer, settings, said", [
    ("parallel", "--set broken=0xFF", "no parallel cable"),
    ("parallel", "--set broken=1", "half connected"),
    ("srq", "", "1571"),
    ("serial", "--set others=1", "bus to itself")])
def test_a_transfer_that_cannot_work_is_refused(transfer, settings, said):
    done = rig("parallel", save("in.d64", IMAGE), "read", "out.d64", "--transfer", transfer,
               settings=settings, status=1)
    assert said in done.stderr


@pytest.mark.parametrize("cable", STREAMING)
def test_a_late_host_loses_neither_bytes_nor_the_adapter(cable):
    late = " ".join(f"--fault hiccup={ms}@{1.3 + n * 0.61:.2f}" for n, ms in enumerate([3, 10] * 3))
    rig(cable, "new.d64", "write", save("in.d64", IMAGE), "--tracks", "16-20", "--no-verify",
        settings=late)
    assert_tracks("new.d64", range(16, 21))
    rig(cable, "in.d64", "read", "out.d64", "--tracks", "12-20", "--retries", 0, settings=late,
        status=3)
    assert_tracks("out.d64", range(12, 21))


@pytest.mark.parametrize("cable, fault, said", [
    ("serial", "interrupt", "interrupted"), ("srq", "interrupt", "interrupted"),
    ("serial", "off", "switched on"), ("parallel", "off", "switched off"),
    ("serial", "door", "door is closed"), ("parallel", "door", "door is closed")])
def test_a_read_that_is_cut_short_ends_promptly_and_is_saved(cable, fault, said):
    done = rig(cable, save("in.d64", IMAGE), "read", "out.d64", settings=f"--fault {fault}@3.5",
               status=1)
    assert said in done.stderr and done.seconds < (4.2 if fault == "interrupt" else 9)
    assert_tracks(next(Path().glob("out*.d64")), [1])


def test_the_dos_works_afterwards():
    done = run(RIG, "--adapter", "zoomfloppy", "--cable", "parallel", "--disk",
               save("in.d64", IMAGE), "--", "sh", "-c",
               '"$0" read out.d64 --tracks 19,36.5; "$0" ls', CBMFLUX)
    assert '"GAME"' in done.stdout


def test_a_sector_image_is_written_to_a_fast_disk_with_its_errors():
    done = rig("parallel", "new.g64", "write", save("in.d64", damaged(IMAGE, ERRORS)),
               settings="--set rpm=306")
    assert "Verified track 1-35" in done.stdout and "gaps" not in done.stderr
    cbmflux("convert", "new.g64", "out.d64", status=3)
    assert errors_on("out.d64", 17) == ERRORS
    assert_tracks("out.d64", [n for n in range(1, 36) if n != 17])


def test_both_sides_of_a_1571_disk_are_written_and_read():
    image = IMAGE + make_d64(2)
    rig("srq", "new.g71", "write", save("in.d71", image), "--tracks", "2,18,37,53")
    read_some("parallel-1571", "new.g71", "2,18,37,53", "out.d71")
    found = Path("out.d71").read_bytes()
    for side in 0, 1:
        assert_tracks(save("side.d64", found[side * len(IMAGE):]), [2, 18],
                      image[side * len(IMAGE):])


def fields(track):
    """(length, the cells behind it) for each sync."""
    start = (track.cells * 2).index("0" + SYNC) + 1
    parts = re.split("(1{10,})", (track.cells * 3)[start:start + len(track.cells)])
    return list(zip(map(len, parts[1::2]), parts[2::2]))


def content(cells):
    """What comes before a weak area, or else before the gap."""
    backwards = WEAK.split(cells)[0][::-1]
    return backwards[re.match(".{0,8}?(01){8,}|", backwards).end() + 8:][::-1]


def assert_kept(number, wanted, found):
    """The same densities, the same fields in the same order, and syncs within a byte."""
    assert set(found.zones) == set(wanted.zones), number
    assert bool(WEAK.search(found.cells)) == bool(WEAK.search(wanted.cells)), number
    if "0" + SYNC not in wanted.cells * 2:
        kept = sum(longest_found(wanted.cells, found.cells * 3, end) for end in (False, True))
        assert kept >= 0.99 * len(wanted.cells), number
        return
    parts, whole = [(sync, content(rest)) for sync, rest in fields(wanted)], fields(found)
    assert len(whole) == len(parts), number
    assert any(all(rest.startswith(start) and abs(sync - length) <= 8
                   for (length, start), (sync, rest) in zip(parts, whole[turn:] + whole[:turn]))
               for turn in range(len(whole))), number


def protections(seed):
    rng = random.Random(seed)
    tracks = {18: ordinary(rng, 18),
              19: filled(sectors(rng, 19, sync=lambda: 10), 2),
              20: filled(sectors(rng, 20, 15, lambda: rng.randrange(10, 300)), 2),
              21: filled(gcr(rng.randbytes(5500)), 2),  # no sync
              22: filled("", 2, filler="1"),  # a killer
              23: with_weak_areas(rng, 23),
              24: filled(sectors(rng, 24, 17), 0),
              25: with_zones(rng, 25, [3, 0]),
              26.5: filled(sectors(rng, 26), 3)}
    return {number: track.turned(rng.random()) for number, track in tracks.items()}


@pytest.mark.parametrize("cable, rpm", [("parallel", 297), ("srq", 303)])
def test_a_g64_is_written_and_read_back(cable, rpm):
    tracks, speed = protections(rpm), f"--set rpm={rpm} --set jitter=100"
    done = rig(cable, "disk.g64", "write", write_g64("in.g64", tracks), "--tracks", "18-25,26.5",
               settings=speed)
    assert "Verified track 18-25,26.5" in done.stdout
    read_some(cable, "disk.g64", "18-25,26.5", "out.g64", settings=speed)
    found = read_g64("out.g64")
    assert sorted(found) == sorted(tracks)
    for number, track in tracks.items():
        assert_kept(number, track, found[number])


def test_a_track_that_cannot_fit_is_named():
    rng = random.Random(4)
    size = BYTES_IN_ZONE[usual_zone(2)] * 105 // 100
    write_g64("in.g64", {1: filled(sectors(rng, 1, tail=80), 3, size),
                         2: filled(gcr(rng.randbytes(size * 8 // 10)), 3, size)})
    done = rig("parallel", "new.g64", "write", "in.g64", "--tracks", "1-2", status=3)
    assert "track 1 had gaps shortened" in done.stderr and "track 2 cannot fit" in done.stderr
    assert "Verified track 1\n" in done.stdout


def test_a_nib_of_a_real_disk_is_written_with_its_errors():
    rig("srq", "new.g64", "write", sample("gcr/errored41.nib"), "--tracks", "10-12,18")
    cbmflux("convert", "new.g64", "out.d64", status=3)
    assert {**errors_on("out.d64", 10), **errors_on("out.d64", 12)} == {(10, 1): 4, (12, 1): 9}


def test_old_tracks_that_the_image_lacks_are_erased():
    rng = random.Random(5)
    write_g64("disk.g64", {n: ordinary(rng, n) for n in (17, 18, 36, 38)})
    rig("parallel", "disk.g64", "write", write_g64("in.g64", {1: ordinary(rng, 1)}))
    assert [n for n, track in read_g64("disk.g64").items() if SYNC in track.cells] == [1]


@pytest.mark.parametrize("cable, image, settings, said", [
    ("parallel", "in.d64", "--set protect=1", "write-protected"),
    ("parallel", "in.d71", "", "1571"),
    ("srq", "in.d80", "", "8050"),
    ("srq", "far.g64", "", "past 42"),
    ("serial", "in.g64", "", "parallel")])
def test_what_cannot_be_written_is_refused_first(cable, image, settings, said):
    rng = random.Random(6)
    save("in.d64", IMAGE)
    save("in.d71", IMAGE * 2)
    save("in.d80", bytes(533248))
    write_g64("in.g64", {18: ordinary(rng, 18)})
    write_g64("far.g64", {18: ordinary(rng, 18), 42.5: ordinary(rng, 42)})
    before = make_d64(7)
    done = rig(cable, save("disk.d64", before), "write", image, settings=settings, status=1)
    assert said in done.stderr and "nothing was written" in done.stderr
    assert Path("disk.d64").read_bytes() == before


def test_a_serial_cable_leaves_sector_images_to_the_dos():
    done = rig("serial", save("disk.d64", make_d64(7)), "write", save("in.d64", IMAGE),
               "--tracks", "17")
    assert "DOS does the writing" in done.stderr and done.log["writes"] >= 21
    assert_tracks("disk.d64", [17])


def test_a_serial_cable_cannot_give_a_g64():
    done = rig("serial", save("in.d64", IMAGE), "read", "out.g64", status=1)
    assert "parallel cable" in done.stderr and not Path("out.g64").exists()
