"""What each sector is called, and how several inputs are pooled."""
from array import array
from pathlib import Path

import pytest
from harness import cbmflux, report, sample
from recording import (block, by_track, first_sector, good_sectors, header, made_disk, noise,
                       record, write_scp)

IMAGE, READS = made_disk()
TRACK, SECTOR = 7, 4
INDEX = first_sector(TRACK) + SECTOR
DATA = IMAGE[256 * INDEX:256 * INDEX + 256]
GAP = "01" * 20


def problems(result):
    return {(problem["track"], problem["sector"]): (problem["state"], problem["dos_error"])
            for problem in result["problems"]}


def replace(**parts):
    names = ["header_sync", "header", "block_sync", "block"]
    return lambda old: [parts.get(name, part) for name, part in zip(names, old)]


def capture_with(path, read):
    return write_scp(path, by_track({**READS, TRACK: read}))


FAULTS = {
    "header mark": (replace(header=header(TRACK, SECTOR, mark=9)), "faulty", 20),
    "another's header": (replace(header=header(36, 33)), "faulty", 20),
    "no header": (replace(header_sync=GAP, header="01" * 30), "faulty", 20),
    "no syncs": (replace(header_sync=GAP, block_sync=GAP), "missing", 20),
    "block mark": (replace(block=block(DATA, mark=0x17)), "faulty", 22),
    "no block": (replace(block_sync=GAP, block="01" * 1290), "missing", 22),
    "checksum": (replace(block=block(DATA, flip=0xFF)), "faulty", 23),
    "checksum by one cell": (replace(block=block(DATA, flip=1)), "faulty", 23),
    "illegal code": (replace(block=block(DATA)[:-5] + "00101"), "faulty", 24),
    "header checksum": (replace(header=header(TRACK, SECTOR, flip=0xFF)), "faulty", 27),
    "ID": (replace(header=header(TRACK, SECTOR, b"XY")), "faulty", 29),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_sector_written_wrong_is_kept_as_found(fault):
    spoil, state, error = FAULTS[fault]
    capture_with("in.scp", record(TRACK, IMAGE, turns=2.3, spoil={SECTOR: spoil}))
    result = report("convert", "in.scp", "out.d64", status=3)
    assert problems(result) == {(TRACK, SECTOR): (state, error)}
    if state == "faulty":
        assert Path("out.d64").read_bytes()[:len(IMAGE)] == IMAGE


@pytest.mark.parametrize("fault", FAULTS)
def test_sector_written_wrong_is_not_called_good_from_one_turn(fault):
    capture_with("in.scp", record(TRACK, IMAGE, turns=1.1, start=0.5,
                                  spoil={SECTOR: FAULTS[fault][0]}))
    assert list(problems(report("convert", "in.scp", "out.d64", status=3))) == [(TRACK, SECTOR)]


@pytest.mark.parametrize("read, error", [
    (array("H", [130] * 70000), 21), (array("H", [260] * 35000), 21), (noise(1), 21),
    (record(TRACK, IMAGE, spoil={n: lambda old: [*old[:2], GAP, "01" * 1290]
                                 for n in range(21)}), 22)],
    ids=["ones", "gap", "noise", "headers"])
def test_track_without_sectors(read, error):
    result = report("convert", capture_with("in.scp", read), "out.d64", status=3)
    assert problems(result) == {(TRACK, n): ("missing", error) for n in range(21)}


def test_good_turn_beats_a_bad_one():
    bad = record(TRACK, IMAGE, turns=1, start=0, spoil={SECTOR: replace(block="001" * 860)})
    capture_with("in.scp", bad + record(TRACK, IMAGE, turns=1.1, start=0))
    cbmflux("convert", "in.scp", "out.d64")
    assert Path("out.d64").read_bytes() == IMAGE


@pytest.mark.parametrize("others", [1, 4])
def test_reads_that_pass_and_disagree_are_doubtful(others):
    other = bytes([DATA[0] ^ 1, DATA[1] ^ 1]) + DATA[2:]
    odd = record(TRACK, IMAGE, turns=1, start=0, spoil={SECTOR: replace(block=block(other))})
    capture_with("in.scp", odd + record(TRACK, IMAGE, turns=others, start=0))
    result = report("convert", "in.scp", "out.d64", status=3)
    assert problems(result) == {(TRACK, SECTOR): ("doubtful", 23)}


def test_real_test_disk_gives_its_errors():
    found = problems(report("convert", sample("gcr/errored41.nib"), "out.d64", status=3))
    expected = {(2, 1): 20, (4, 1): 20, (10, 1): 22, (12, 1): 27, (14, 1): 29, (16, 1): 23,
                **{(track, n): 21 for track in (26, 27, 28) for n in range(18)}}
    assert {place: found[place][1] for place in expected} == expected
    # The change on track 22 is meant for an off byte, but lies in the ID.
    flagged = {(20, 1), (22, 1), (24, 1), *((8, n) for n in (0, 1, *range(11, 21))),
               *((30, n) for n in range(18))}
    assert set(found) == set(expected) | flagged


def image_with(path, changes):
    """`changes` maps a sector's index to its (data, error byte)."""
    data, errors = bytearray(IMAGE), bytearray(b"\1" * 683)
    for index, (sector, error) in changes.items():
        data[256 * index:256 * index + 256], errors[index] = sector, error
    Path(path).write_bytes(data + errors)
    return path


def test_merge_takes_the_good_read_at_any_level():
    image_with("a.d64", {5: (bytes(256), 5), 600: (bytes(256), 2), INDEX + 1: (bytes(256), 5)})
    capture_with("b.scp", noise(1))
    spoilt = record(TRACK, IMAGE, turns=2.3, spoil={SECTOR: FAULTS["checksum"][0]})
    whole_turns = {track: record(track, IMAGE, turns=2.3) for track in (1, 18)}
    cbmflux("convert", write_scp("c.scp", by_track({**whole_turns, TRACK: spoilt})), "c.g64",
            status=3)
    cbmflux("convert", "c.g64", "b.scp", "a.d64", "out.d64")
    assert Path("out.d64").read_bytes() == IMAGE


def test_merge_pools_parts_of_turns():
    halves = [{track: record(track, IMAGE, turns=0.6, start=start) for track in READS}
              for start in (0, 0.5)]
    cbmflux("convert", write_scp("a.scp", by_track(halves[0])),
            write_scp("b.scp", {4 * (track - 1): read for track, read in halves[1].items()}),
            "out.d64")
    assert Path("out.d64").read_bytes() == IMAGE


@pytest.mark.parametrize("third", [[], ["b.d64"]])
def test_merge_flags_good_sectors_that_differ(third):
    result = report("convert", image_with("a.d64", {INDEX: (bytes(256), 1)}),
                    image_with("b.d64", {}), *third, "out.d64", status=3)
    assert problems(result) == {(TRACK, SECTOR): ("doubtful", 23)}


def test_merge_of_two_real_reads():
    paths = [sample(f"sectors/damaged-068{letter}.d82") for letter in "ac"]
    cbmflux("convert", *paths, "out.d82", status=3)
    reads = [path.read_bytes() for path in paths]
    expected = {}
    for n in range(4166):
        good = {read[256 * n:256 * n + 256] for read in reads if read[256 * 4166 + n] <= 1}
        assert (len(good) == 2) == (n in (1546, 1568, 1754, 1755, 1799, 1860, 2030))
        if len(good) == 1:
            expected[n] = good.pop()
    assert good_sectors("out.d82", 4166) == expected


@pytest.mark.parametrize("other", ["other files", "other ID", "other type"])
def test_merge_of_different_disks_is_refused_with_the_evidence(other):
    write_scp("a.scp", by_track(READS))
    if other == "other files":
        kept = slice(256 * first_sector(18), 256 * first_sector(19))
        image = bytearray(made_disk(seed=2)[0])
        image[kept] = IMAGE[kept]
        Path("b").write_bytes(image)
    elif other == "other ID":
        write_scp("b", by_track({track: record(track, IMAGE, disk_id=b"XY") for track in READS}))
    else:
        Path("b").write_bytes(bytes(533248))
    done = cbmflux("convert", "a.scp", "b", "out.d64", status=1)
    evidence = {"other files": "differ in", "other ID": "$5859", "other type": "8050"}[other]
    assert "not the same disk" in done.stderr and evidence in done.stderr
    assert not Path("out.d64").exists()


def test_threads_give_the_same_bytes():
    hurt = array("H", READS[TRACK])
    hurt[5000:5003] = array("H", [190, 70, 333])
    capture_with("in.scp", hurt)
    results = [report("convert", "--threads", count, "in.scp", f"{count}.d64", status=(0, 3))
               for count in (1, 2, 8)]
    assert results[0]["sectors"] == results[1]["sectors"] == results[2]["sectors"]
    assert len({Path(f"{count}.d64").read_bytes() for count in (1, 2, 8)}) == 1
