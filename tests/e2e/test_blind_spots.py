"""Misreadings that keep a checksum. None may come out as a good sector."""
import random
from array import array
from pathlib import Path

import pytest
from harness import BUILD, cbmflux, run
from recording import (block, by_track, first_sector, good_sectors, header, made_disk, record,
                       to_flux, track_cells, write_scp, zone)

IMAGE = made_disk()[0]
TRACK = 7
FIRST = first_sector(TRACK)
NEVER_USED = b"\x4b" + b"\x01" * 255


def with_sector(image, index, data):
    return image[:256 * index] + data + image[256 * index + 256:]


def shaken(read, ticks):
    """Each reversal moved by that much, rms, so that no read of it is clean."""
    rng = random.Random(1)
    moves = [0] + [round(rng.gauss(0, ticks)) for _ in read]
    return array("H", [length + moves[n + 1] - moves[n] for n, length in enumerate(read)])


def with_false_pairs(read):
    """A few of the longest intervals split by a pair that is nearly in place."""
    rng, split = random.Random(1), array("H")
    for length in shaken(read, 5):
        edge = rng.randrange(143, 160)
        wrong = length > 370 and rng.random() < 0.002
        split.extend([edge, length - 2 * edge, edge] if wrong else [length])
    return split


def good_on_track(read, image, kind="1541", suffix="d64", count=683):
    """The numbers of the track's good sectors, each of which must be right."""
    write_scp("in.scp", by_track({TRACK: read}), flags=1)
    cbmflux("convert", "--force", "--disk", kind, "in.scp", f"out.{suffix}", status=3)
    good = good_sectors(f"out.{suffix}", count)
    assert [n for n, data in good.items() if data != image[256 * n:256 * n + 256]] == []
    return {n - first_sector(TRACK, kind) for n in good}


@pytest.mark.parametrize("lost_cells", [1, 2, 3, 4])
def test_slip_at_the_index_in_a_run_of_zeros(lost_cells):
    image = bytes(533248)
    cells = track_cells(TRACK, image, "8050")
    for byte in (100, 101):
        at = cells.index(block(bytes(256)), 9000) + 10 * byte
        at = cells.index("1", at + 2 * (lost_cells > 2)) + 1
        turned = cells[at:] + cells[:at]
        read = to_flux(turned[lost_cells:], zone(TRACK, "8050")[1])
        assert good_on_track(read, image, "8050", "d80", 2083) >= set(range(29)) - {3}


def test_header_misread_as_another_sectors():
    spoil = {5: lambda old: [old[0], header(TRACK, 8), *old[2:]],
             8: lambda old: ["0001" * 10, "0001" * 15, "0001" * 10, "0001" * 645]}
    read = shaken(record(TRACK, IMAGE, turns=1.06, start=0.6, spoil=spoil), 12)
    assert good_on_track(read, IMAGE) >= set(range(21)) - {5, 8}


def test_two_false_pairs_that_land_in_place():
    image = with_sector(IMAGE, FIRST + 4, NEVER_USED)
    misread = NEVER_USED[:50] + b"\x1b" + NEVER_USED[51:150] + b"\x1b" + NEVER_USED[151:]
    other = with_sector(IMAGE, FIRST + 4, misread)
    once = good_on_track(with_false_pairs(record(TRACK, other, turns=1.06, start=0.5)), image)
    assert len(once) >= 15
    # Seen on every turn, they are data.
    assert good_on_track(with_false_pairs(record(TRACK, other, turns=4.1)), other) == set(range(21))


def test_pairs_that_peak_shift_drops_on_every_turn():
    Path("disk.d64").write_bytes(random.Random(1).randbytes(256 * 683))
    run(BUILD / "wear", "disk.d64", "in.scp", "width=2.85", "revs=2")
    cbmflux("convert", "--tracks", "14-24", "in.scp", "out.d64", status=3)
    truth, good = Path("disk.d64").read_bytes(), good_sectors("out.d64", 683)
    assert [n for n, data in good.items() if data != truth[256 * n:256 * n + 256]] == []
    assert len(good) > 0.85 * (first_sector(25) - first_sector(14))


def test_jitter_on_a_track_of_zeros():
    image = bytes(len(IMAGE))
    turn = shaken(record(TRACK, image, turns=1, start=0), 13)
    assert good_on_track(turn * 3, image) == set(range(21))


def test_lost_pulses_in_zeros_are_no_fault_of_the_disk():
    image = bytes(len(IMAGE))
    read = record(TRACK, image, turns=3.1)
    for at in range(len(read) - 500, 0, -2900):
        read[at:at + 2] = array("H", [read[at] + read[at + 1]])
    assert good_on_track(read, image) == set(range(21))


def test_slip_that_most_turns_share():
    image = bytes(len(IMAGE))
    slipped = {3: lambda old: [*old[:3], old[3][:1012] + old[3][1013:] + "0"]}
    read = shaken(record(TRACK, image, turns=2, start=0, spoil=slipped) +
                  record(TRACK, image, turns=1, start=0), 13)
    assert good_on_track(read, image) >= set(range(21)) - {3}
