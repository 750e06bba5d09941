"""However a capture is numbered, flagged or cut, sector headers decide where its tracks go."""
import random
from array import array
from pathlib import Path

import pytest
from harness import cbmflux, report, sample
from recording import (TURN, by_track, cut, first_sector, good_sectors, made_disk, noise, read_scp,
                       record, write_scp, zone)


class Disk:
    def __init__(self, image, reads, turn):
        self.image, self.reads, self.turn = image, reads, turn

    def cell(self, track):
        return zone(track)[1] * self.turn / TURN

    def assert_holds(self, path, tracks=range(1, 36)):
        wanted = [n for track in tracks
                  for n in range(first_sector(track), first_sector(track + 1))]
        assert good_sectors(path, 683) == {n: self.image[256 * n:256 * n + 256] for n in wanted}


@pytest.fixture(params=["made", "real"])
def disk(request):
    if request.param == "made":
        return Disk(*made_disk(), TURN)
    capture = read_scp(sample("flux/1541-blank.scp"))
    return Disk(sample("sectors/1541-blank.d64").read_bytes(),
                {slot // 4 + 1: read for slot, read in capture.items()}, TURN * 300 / 360)


def slots(disk, step, first=0):
    return {first + step * (track - 1): read for track, read in disk.reads.items()}


def between(disk, step, fill):
    """The half-tracks too, holding what `fill` makes of the track outside."""
    halves = {step * (track - 1) + step // 2: fill(track) for track in range(1, 35)}
    return {**slots(disk, step), **halves}


LAYOUTS = {
    "48 tpi": lambda disk: (slots(disk, 2), {}),
    "double-stepped": lambda disk: (slots(disk, 4), {"flags": 2}),
    "legacy": lambda disk: (slots(disk, 1), {"heads": 1}),
    "legacy with noise past the end": lambda disk: (
        {**slots(disk, 1), **{slot: noise(slot) for slot in range(35, 42)}}, {"heads": 1}),
    "crosstalk in odd slots": lambda disk: (between(disk, 2, disk.reads.get), {"disk_type": 0}),
    "noise in odd slots": lambda disk: (between(disk, 2, noise), {"disk_type": 0}),
    "every step": lambda disk: (between(disk, 4, lambda track: disk.reads[track + track % 2]), {}),
    "noise on head 1": lambda disk: (
        {**slots(disk, 4), **{slot: noise(slot, 9000) for slot in range(1, 140, 4)}}, {}),
    "on head 1 alone": lambda disk: (slots(disk, 4, 1), {"heads": 2}),
    "lying flags": lambda disk: (slots(disk, 2), {"flags": 7, "checksum": 1}),
    "a track off": lambda disk: (slots(disk, 4, 4), {}),
    "half a track off": lambda disk: (slots(disk, 4, 2), {}),
    "one step missed": lambda disk: (
        {slot + 2 * (slot > 40): read for slot, read in slots(disk, 2).items()}, {}),
    "empty tracks": lambda disk: ({**slots(disk, 4), 2: array("H"), 160: array("H")}, {}),
    "coarse ticks": lambda disk: (
        {slot: array("H", [(ticks + 4) // 8 for ticks in read])
         for slot, read in slots(disk, 2).items()}, {"resolution": 7}),
    "backwards": lambda disk: ({slot: read[::-1] for slot, read in slots(disk, 4).items()}, {}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_same_image(disk, layout):
    capture, options = LAYOUTS[layout](disk)
    result = report("convert", write_scp("in.scp", capture, **options), "out.d64")
    assert Path("out.d64").read_bytes() == disk.image
    assert result["disk"] == "1541"


def test_overlap_shorter_than_a_sector_is_joined(disk):
    capture = {slot: cut(read, disk.turn * 1.012) for slot, read in slots(disk, 2).items()}
    cbmflux("convert", write_scp("in.scp", capture), "out.d64", status=(0, 3))
    good = good_sectors("out.d64", 683)
    assert all(data == disk.image[256 * n:256 * n + 256] for n, data in good.items())
    # Only a never-used last sector, whose place nothing fixes, may stay cut.
    assert len(good) >= 678


def test_exactly_one_turn_from_the_index():
    image, _ = made_disk()
    reads = {track: record(track, image, turns=1, start=track / 37) for track in range(1, 36)}
    cbmflux("convert", write_scp("in.scp", by_track(reads), flags=1), "out.d64")
    assert Path("out.d64").read_bytes() == image


@pytest.mark.parametrize("share", [0.6, 0.985])
def test_part_of_a_turn_gives_what_it_holds_and_nothing_made_up(disk, share):
    capture = {slot: cut(read, disk.turn * share) for slot, read in slots(disk, 2).items()}
    cbmflux("convert", write_scp("in.scp", capture, flags=1), "out.d64", status=3)
    good = good_sectors("out.d64", 683)
    assert all(data == disk.image[256 * n:256 * n + 256] for n, data in good.items())
    assert 683 * share - 2 * 35 <= len(good) <= 683 * share + 5


@pytest.mark.parametrize("short_by", [-20, 10, 20, 40])
def test_join_never_slips_in_repeating_data(short_by):
    """Two bytes lost from a never-used sector keep its checksum."""
    image = (b"\x4b" + b"\x01" * 255) * 683
    reads = {track: record(track, image, turns=1 - short_by * zone(track)[1] / TURN + 1e-7,
                           start=track / 37) for track in range(1, 36)}
    cbmflux("convert", write_scp("in.scp", by_track(reads), flags=1), "out.d64", status=(0, 3))
    good = good_sectors("out.d64", 683)
    assert len(good) >= 683 - 35 and set(good.values()) == {image[:256]}


def flippy_back(disk):
    return {4 * (track - 5) + 1: read[::-1] for track, read in disk.reads.items() if track >= 5}


def test_flippy_back_names_the_tracks_out_of_reach(disk):
    done = cbmflux("convert", write_scp("in.scp", flippy_back(disk)), "out.d64", status=3)
    disk.assert_holds("out.d64", range(5, 36))
    assert "reach: track 1-4" in done.stderr


@pytest.mark.parametrize("back", ["flippy", "forwards"])
def test_two_separate_sides_are_both_offered(disk, back):
    front_image, front = made_disk(seed=2)
    other = flippy_back(disk) if back == "flippy" else slots(disk, 4, 1)
    write_scp("in.scp", {**{4 * (track - 1): read for track, read in front.items()}, **other})
    assert "--side 2" in cbmflux("convert", "in.scp", "front.d64").stderr
    assert Path("front.d64").read_bytes() == front_image
    cbmflux("convert", "--side", "2", "in.scp", "back.d64", status=3 if back == "flippy" else 0)
    disk.assert_holds("back.d64", range(5 if back == "flippy" else 1, 36))


def test_side_2_is_refused_where_there_is_none():
    write_scp("in.scp", by_track(made_disk()[1]))
    assert "--side" in cbmflux("convert", "--side", "2", "in.scp", "out.d64", status=1).stderr


def test_two_sided_disk_is_found_from_its_headers():
    front, reads = made_disk()
    back, _ = made_disk(seed=2)
    capture = by_track(reads)
    capture.update({2 * track - 1: record(track, back, number=track + 35)
                    for track in range(1, 36)})
    assert report("convert", write_scp("in.scp", capture), "out.d71")["disk"] == "1571"
    assert Path("out.d71").read_bytes() == front + back


def with_false_pairs(read, cell, share, rng):
    out = array("H")
    for ticks in read:
        if 2.6 * cell < ticks < 3.4 * cell and rng.random() < share:
            first, middle = round(ticks * 3.3 / 8.1), round(ticks * 1.6 / 8.1)
            out.extend((first, middle, ticks - first - middle))
        else:
            out.append(ticks)
    return out


@pytest.mark.parametrize("share", [0.0005, 0.02, 1])
def test_false_pulse_pairs_are_ignored(disk, share):
    rng = random.Random(1)
    reads = {track: with_false_pairs(read, disk.cell(track), share, rng) if track % 4 == 2 else read
             for track, read in disk.reads.items()}
    cbmflux("convert", write_scp("in.scp", by_track(reads)), "out.d64")
    assert Path("out.d64").read_bytes() == disk.image


def test_false_pulse_pairs_on_an_8050_disk_are_told_from_its_short_intervals():
    image, reads = made_disk(tracks=77, kind="8050")
    rng = random.Random(1)
    reads = {**reads, **{track: with_false_pairs(reads[track], zone(track, "8050")[1], 0.3, rng)
                         for track in (1, 77)}}
    cbmflux("convert", write_scp("in.scp", by_track(reads)), "out.d80")
    assert Path("out.d80").read_bytes() == image


def test_8050_disk_at_96_tpi_is_placed_by_its_headers():
    image, reads = made_disk(tracks=77, kind="8050")
    capture, held = {}, []
    for cylinder in range(72):
        place = 3 + cylinder * 100 / 96
        on_track = abs(place - round(place)) < 0.27
        capture[2 * cylinder] = reads[round(place)] if on_track else noise(cylinder, 9000)
        held += [round(place)] * on_track
    done = cbmflux("convert", write_scp("in.scp", capture, flags=2), "out.d80", status=3)
    wanted = [n for track in held
              for n in range(first_sector(track, "8050"), first_sector(track + 1, "8050"))]
    assert good_sectors("out.d80", 2083) == {n: image[256 * n:256 * n + 256] for n in wanted}
    assert "96 tpi" in done.stderr and "100 tpi" in done.stderr


@pytest.mark.parametrize("tracks", [36, 40, 42])
def test_extra_tracks_are_found(tracks):
    image, reads = made_disk(tracks=tracks)
    cbmflux("convert", write_scp("in.scp", by_track(reads)), "out.d64")
    assert Path("out.d64").read_bytes() == image


def test_last_track_seen_again_past_the_end_is_no_extra_track(disk):
    capture = {**slots(disk, 2), 70: disk.reads[35], 72: disk.reads[35]}
    cbmflux("convert", write_scp("in.scp", capture), "out.d64")
    assert Path("out.d64").read_bytes() == disk.image


def test_g64_a_track_off():
    image, reads = made_disk()
    cbmflux("convert", write_scp("in.scp", by_track(reads)), "tidy.d64")
    cbmflux("convert", "tidy.d64", "tidy.g64")
    g64 = Path("tidy.g64").read_bytes()
    size = 4 * g64[9]
    tables = [bytes(8) + g64[at:at + size - 8] for at in (12, 12 + size)]
    Path("off.g64").write_bytes(g64[:12] + b"".join(tables) + g64[12 + 2 * size:])
    cbmflux("convert", "off.g64", "out.d64")
    assert Path("out.d64").read_bytes() == image


@pytest.mark.parametrize("source, image", [
    ("flux/1541-blank.scp", "1541-blank.d64"), ("flux/1541-blank.flux", "1541-blank.d64"),
    ("flux/1541-blank-kryoflux", "1541-blank.d64"), ("flux/rpm-g64conv.scp.xz", "rpm.d64"),
    ("flux/rpm-gw.scp.xz", "rpm.d64"), ("flux/rpm.p64", "rpm.d64"), ("gcr/rpm.g64", "rpm.d64"),
    ("gcr/scan42.g64", "scan42.d64"), ("gcr/scan35.g71", "scan35.d71")])
def test_other_tools_files(source, image):
    expected = sample("sectors/" + image).read_bytes()
    result = report("convert", sample(source), image)
    # Greaseweazle formats 40 tracks, whatever the image has.
    length = len(expected) if "rpm-gw" in source else None
    assert Path(image).read_bytes()[:length] == expected
    assert result["disk"] == ("1571" if image.endswith("71") else "1541")
    assert result["sectors"]["clean"] == result["sectors"]["total"]


@pytest.mark.parametrize("source", [
    "apple2-samples.scp.xz", "kryoflux-dtc-q1/000_bin00.0.raw", "kryoflux-gw-pc360k", "pc360k.hfe",
    "pc-one-track.flux"])
def test_other_systems_disks_give_no_image(source):
    done = cbmflux("convert", sample("flux/" + source), "out.d64", status=1)
    assert "no Commodore sectors" in done.stderr
    assert not Path("out.d64").exists()


def test_noise_gives_a_full_image_of_flagged_sectors_when_the_type_is_named():
    write_scp("in.scp", {slot: noise(slot) for slot in range(0, 70, 2)})
    result = report("convert", "--disk", "1541", "in.scp", "out.d64", status=3)
    assert result["sectors"]["missing"] == 683
    assert good_sectors("out.d64", 683) == {}


def test_wrong_type_is_refused():
    write_scp("in.scp", by_track(made_disk()[1]))
    done = cbmflux("convert", "--disk", "8050", "in.scp", "out.d80", status=1)
    assert "1541" in done.stderr
