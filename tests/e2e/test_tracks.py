"""Conversions to and from track images: what they keep, and what they say that they drop."""
import json
import random
import re
from array import array
from pathlib import Path

import pytest

from disks import damaged, make_d64, save
from harness import cbmflux, report, sample
from protected import (Track, assert_same_disk, filled, ordinary, protected_disk, read_g64,
                       sectors, to_read, write_g64, write_nib)
from recording import cut, good_sectors, noise, track_cells, write_scp

ANY = (0, 3)


def slot(number):
    """At 96 tpi."""
    return int(4 * (number - 1))


def to_g64(source, *options):
    done = cbmflux("convert", source, "out.g64", "--force", *options, status=ANY)
    return read_g64("out.g64"), done.stderr


def syncs(track):
    at = track.cells.index("0")
    return [len(ones) for ones in re.findall("1{10,}", track.cells[at:] + track.cells[:at])]


def test_a_d64_gives_tracks_of_the_standard_lengths():
    tracks, _ = to_g64(save("game.d64", make_d64()))
    assert [(len(tracks[n].zones), tracks[n].zones[0]) for n in range(1, 36)] == (
        [(7692, 3)] * 17 + [(7142, 2)] * 7 + [(6666, 1)] * 6 + [(6250, 0)] * 5)
    assert len(tracks) == 35


def test_mastering_agrees_with_vice():
    theirs = read_g64(sample("gcr/c1541-35.g64"))
    cbmflux("convert", sample("gcr/c1541-35.g64"), "disk.d64")
    image = bytearray(Path("disk.d64").read_bytes())
    image[0x165A2:0x165A4] = b"\xa0\xa0"  # the ID in that file's headers
    ours, _ = to_g64(save("disk.d64", image))
    for number in 1, 19, 25, 35:
        fields = [re.findall("1{10,}(0.{79})", tracks[number].cells * 2)[:68]
                  for tracks in (ours, theirs)]
        assert set(fields[0]) == set(fields[1])


@pytest.mark.parametrize("suffix", ["scp", "g64", "g71", "nib", "p64", "hfe", "raw"])
def test_sectors_survive_each_level(suffix):
    image = damaged(make_d64(), {(1, 1): 5, (20, 2): 9})
    cbmflux("convert", save("game.d64", image), f"middle.{suffix}", status=3)
    cbmflux("convert", f"middle.{suffix}", "back.d64", status=3)
    assert Path("back.d64").read_bytes() == image


@pytest.mark.parametrize("suffix, size", [("d82", 1066496), ("d71", 349696), ("d67", 176640)])
def test_other_drives_disks_survive_as_flux(suffix, size):
    image = random.Random(1).randbytes(size)
    cbmflux("convert", save(f"in.{suffix}", image), "middle.scp")
    cbmflux("convert", "middle.scp", f"back.{suffix}")
    assert Path(f"back.{suffix}").read_bytes() == image


def test_protections_survive_as_flux():
    tracks = protected_disk(3)
    cbmflux("convert", write_g64("game.g64", tracks), "game.scp", status=3)
    cbmflux("convert", "game.scp", "game.p64", status=3)
    assert_same_disk(tracks, to_g64("game.p64")[0])
    assert traits("out.g64") == traits("game.g64")
    assert len(set.union(*traits("game.g64").values())) >= 13


def test_protections_are_captured_without_an_index():
    tracks, rng = protected_disk(4), random.Random(4)
    capture = {slot(n): to_read(track, 2.1, rng, rng.random(), 361, 0.1)
               for n, track in tracks.items()}
    capture.update({slot(n): noise(n, 55000) for n in (38, 39.5)})
    found, said = to_g64(write_scp("game.scp", capture))
    assert_same_disk(tracks, found, angle=False)
    assert "angle between tracks is not kept" in said


def test_a_read_of_just_over_a_turn_is_cut_exactly():
    rng = random.Random(5)
    tracks = {n: ordinary(rng, n) for n in range(1, 13)}
    capture = {slot(n): to_read(track, 1.01, rng, rng.random(), 302) for n, track in tracks.items()}
    found, _ = to_g64(write_scp("game.scp", capture))
    assert_same_disk(tracks, found, angle=False)
    result = report("read", "--device", "sim:game.scp", "--tracks", "1-12", "back.d64", status=ANY)
    assert result["sectors"]["clean"] == 12 * 21


def spoilt(read, rng, count):
    """With pulses lost, gained and moved."""
    read = list(read)
    for at in sorted(rng.sample(range(1, len(read) - 2), count), reverse=True):
        both = read[at] + read[at + 1]
        read[at:at + 2] = rng.choice([[both], [both // 3, both // 3, both - 2 * (both // 3)],
                                      [read[at + 1], read[at]]])
    return array("H", read)


def test_read_noise_is_voted_out():
    rng = random.Random(6)
    tracks = {1: ordinary(rng, 1), 2: ordinary(rng, 2),
              3: filled(sectors(rng, 3, 12, lambda: rng.randrange(10, 700)), 3)}
    capture = {slot(n): spoilt(to_read(track, 5.1, rng, 0.4), rng, 250)
               for n, track in tracks.items()}
    capture[slot(4)] = spoilt(to_read(filled("", 3, filler="1"), 3, rng), rng, 30)
    found, _ = to_g64(write_scp("game.scp", capture))
    assert "0" not in found.pop(4).cells
    assert_same_disk(tracks, found, angle=False)
    assert all(sorted(syncs(found[n])) == sorted(syncs(tracks[n])) for n in tracks)


def test_crosstalk_is_no_half_track():
    rng = random.Random(7)
    tracks = {n: ordinary(rng, n) for n in (1, 2, 3, 4, 5, 9.5, 18)}

    def poor(track):
        return spoilt(to_read(track, 2.2, rng, jitter=0.2), rng, 100)

    def mixed(choose):
        return Track("".join(map(choose, range(8 * 7692))), [3] * 7692)

    capture = {slot(n): to_read(track, 2.2, rng, jitter=0.05) for n, track in tracks.items()}
    capture.update({
        slot(1.5): capture[slot(2)], slot(5.5): poor(tracks[5]),
        slot(2.5): to_read(mixed(lambda at: tracks[2 + at // 9000 % 2].cells[at]), 2.2, rng),
        slot(3.5): to_read(mixed(lambda at: max(tracks[3].cells[at], tracks[4].cells[at - 7])),
                           2.2, rng),
        slot(4.5): poor(tracks[4]), slot(9): poor(tracks[9.5]), slot(10): poor(tracks[9.5])})
    assert_same_disk(tracks, to_g64(write_scp("game.scp", capture))[0], angle=False)


def test_a_g64_agrees_with_the_report_on_a_worn_disk():
    save("game.d64", make_d64())
    result = report("read", "--device", "sim:game.d64,wear=1", "--tracks", "1-4,18",
                    "--retries", "0", "worn.d64", "worn.g64", status=3)
    assert result["sectors"]["recovered"] and result["sectors"]["doubtful"]
    cbmflux("convert", "worn.g64", "back.d64", status=3)
    good, truth = good_sectors("back.d64", 683), good_sectors("game.d64", 683)
    assert good.keys() >= good_sectors("worn.d64", 683).keys()
    assert all(truth[n] == data for n, data in good.items())


def test_less_than_a_turn_is_not_stretched():
    rng = random.Random(8)
    capture = {slot(n): to_read(ordinary(rng, n), 1.2, rng) for n in (1, 2, 3, 4)}
    capture[slot(4)] = cut(capture[slot(4)], 6_000_000)
    found, said = to_g64(write_scp("game.scp", capture))
    assert "track 4: less than a turn" in said
    assert abs(len(found[4].zones) - 7692) < 20 and "0" * 15000 in found[4].cells * 2


def test_the_real_capture_is_an_ordinary_disk():
    tracks, _ = to_g64(sample("flux/1541-blank.scp"))
    assert sorted(tracks) == list(range(1, 36))
    assert set(syncs(tracks[1])) == {41}
    assert "No track is unusual" in cbmflux("info", "out.g64").stdout
    cbmflux("convert", "out.g64", "back.d64")
    assert Path("back.d64").read_bytes() == sample("sectors/1541-blank.d64").read_bytes()


def test_a_nib_is_cut_where_it_repeats():
    tracks, _ = to_g64(sample("gcr/errored41.nib"))
    assert all(len(syncs(tracks[n])) == 42 for n in (1, 2, 3, 17))
    assert "0" not in tracks[30].cells and "1" not in tracks[26].cells


def test_a_nib_of_long_tracks_and_twin_sectors_is_cut_right():
    rng = random.Random(10)
    blank, twin = b"\x4b" + b"\x01" * 255, rng.randbytes(256)
    image = b"".join(twin if n % 21 in (0, 17) and n % 42 < 21 else blank for n in range(21 * 16))
    tracks = {n: filled(track_cells(n, image)[:61536], 3, 7692 + 28 * n) for n in range(1, 17)}
    found, said = to_g64(write_nib("game.nib", tracks, rng))
    assert [len(syncs(found[n])) for n in tracks] == [42] * 16
    assert all(abs(len(found[n].zones) / len(tracks[n].zones) - 1) < 0.01 for n in tracks)
    assert "sectors" not in said


def traits(path):
    found = {}
    for finding in json.loads(cbmflux("info", "--json", path).stdout)["unusual"]:
        found.setdefault(finding["track"], set()).add(finding["trait"])
    return found


def test_info_lists_the_tricks():
    found = traits(sample("gcr/tricks.g64"))
    for number, trait in {19: "sync_lengths", 20: "sync_lengths", 21: "no_sync", 22: "killer",
                          23: "weak", 24: "odd_zone", 25: "speed_map", 26: "long",
                          27: "illegal_gcr", 28: "fat", 28.5: "fat", 29: "fat", 30: "unformatted",
                          31.5: "half_track", 36: "extra_track"}.items():
        assert trait in found[number]
    assert min(found) == 19 and 34 not in found


@pytest.mark.parametrize("suffix", ["g64", "scp"])
def test_a_d64_says_what_it_drops(suffix):
    tracks, _ = to_g64(save("game.d64", make_d64(disk_id=b"AB")))
    rng = random.Random(9)
    for extra in ({}, {37: filled("", 0, filler="1")}, {5: filled(sectors(rng, 5), 3, 8100)},
                  {6: filled(sectors(rng, 6, sync=lambda: 10), 3)}):
        few = {n: tracks[n] for n in (*range(1, 8), 18)}
        cbmflux("convert", write_g64("in.g64", {**few, **extra}), f"middle.{suffix}", "--force",
                status=3)
        said = cbmflux("convert", f"middle.{suffix}", "back.d64", "--force", status=3).stderr
        assert re.findall(r"what is unusual on track (\d+),", said) == [*map(str, extra)]
