"""How a drive is used: one pass, then only what is bad, and only on the right disk."""
from pathlib import Path

import pytest
from harness import CBMFLUX, RIG, cbmflux, report, run, sample
from recording import block, by_track, first_sector, good_sectors, made_disk, record, write_scp

IMAGE, _ = made_disk()


def save(path, image=IMAGE, bad=()):
    """A D64 in which the `bad` sectors are zeros with error 23."""
    data, errors = bytearray(image), bytearray(b"\1" * (len(image) // 256))
    for track, sector in bad:
        index = first_sector(track) + sector
        data[256 * index:256 * index + 256], errors[index] = bytes(256), 5
    Path(path).write_bytes(data + (errors if bad else b""))
    return path


@pytest.mark.parametrize("drive", ["rpm=300", "rpm=360", "rpm=295,index=0", "tpi=48,rpm=305"])
def test_healthy_disk_is_found_and_read_in_about_one_turn_a_track(drive):
    result = report("read", "--device", f"sim:{save('disk.d64')},{drive}", "out.d64")
    assert Path("out.d64").read_bytes() == IMAGE
    assert 35 < result["turns"] <= 35 * 1.09
    assert result["drive_seconds"] <= 10.5


def test_real_capture_in_the_drive():
    cbmflux("read", "--device", f"sim:{sample('flux/1541-blank.scp')},rpm=360", "out.d64")
    assert Path("out.d64").read_bytes() == sample("sectors/1541-blank.d64").read_bytes()


@pytest.mark.parametrize("name, image", [
    ("40.d64", made_disk(tracks=40)[0]), ("42.d64", made_disk(tracks=42)[0]),
    ("two.d71", IMAGE + made_disk(seed=2)[0]), ("one.d67", IMAGE + bytes(7 * 256)),
    ("one.d80", (IMAGE * 4)[:2083 * 256]), ("two.d82", (IMAGE * 7)[:4166 * 256])],
    ids=lambda value: value if isinstance(value, str) else "")
def test_type_sides_and_tracks_come_from_the_disk(name, image):
    cbmflux("read", "--device", f"sim:{save(name, image)}", "out" + name)
    assert Path("out" + name).read_bytes() == image


def test_8050_disk_in_a_96_tpi_drive_gives_what_it_can_and_says_why():
    image = (IMAGE * 4)[:2083 * 256]
    done = cbmflux("read", "--device", f"sim:{save('disk.d80', image)},tpi=96", "--retries", "0",
                   "--tracks", "1-28", "out.d80", status=3)
    good = good_sectors("out.d80", 2083)
    assert len(good) > 300 and all(data == image[256 * n:][:256] for n, data in good.items())
    assert "100 tpi" in done.stderr


def test_retries_save_more_of_a_worn_disk_on_any_number_of_threads():
    device = f"sim:{save('disk.d64')},wear=0.7,seed=3"
    tracks = ("--tracks", "17-19")
    cbmflux("read", "--device", device, *tracks, "--retries", "0", "once.d64", status=3)
    for threads in (1, 2, 8):
        cbmflux("read", "--device", device, *tracks, "--retries", "2", "--threads", threads,
                f"{threads}.d64", status=3)
    assert len({Path(f"{threads}.d64").read_bytes() for threads in (1, 2, 8)}) == 1
    once, again = good_sectors("once.d64", 683), good_sectors("1.d64", 683)
    assert len(again) > len(once)
    assert all(data == IMAGE[256 * n:][:256] for n, data in [*once.items(), *again.items()])


BAD = [(3, 1), (3, 9), (20, 0), (34, 16)]


def test_retry_of_four_sectors_on_three_tracks():
    result = report("retry", "--device", f"sim:{save('disk.d64')}", save("image.d64", bad=BAD))
    assert Path("image.d64").read_bytes() == IMAGE
    assert result["turns"] <= 5


def test_sectors_written_wrong_are_read_twice_and_then_left():
    def spoil(parts):
        return [*parts[:3], block(bytes(256), flip=0x55)]

    reads = {track: record(track, IMAGE, spoil={n: spoil for t, n in BAD if t == track})
             for track in range(1, 36)}
    result = report("retry", "--device", f"sim:{write_scp('disk.scp', by_track(reads))}",
                    save("image.d64", bad=BAD), status=3)
    assert result["sectors"]["faulty"] == 4
    assert result["turns"] <= 8


def test_retry_refuses_a_copy_with_other_files():
    other = bytearray(made_disk(seed=2)[0])
    directory = slice(256 * first_sector(18), 256 * first_sector(19))
    other[directory] = IMAGE[directory]
    before = Path(save("image.d64", bad=BAD)).read_bytes()
    done = cbmflux("retry", "--device", f"sim:{save('disk.d64', other)}", "image.d64", status=1)
    assert "not the same disk" in done.stderr
    assert Path("image.d64").read_bytes() == before


def test_retry_knows_the_disk_without_its_directory():
    bad = [(18, n) for n in range(19)]
    cbmflux("retry", "--device", f"sim:{save('other.d64', made_disk(seed=2)[0])}",
            save("image.d64", bad=bad), status=1)
    cbmflux("retry", "--device", f"sim:{save('disk.d64')}", "image.d64")
    assert Path("image.d64").read_bytes() == IMAGE


def test_retry_never_changes_a_good_sector():
    changed = bytearray(IMAGE)
    changed[256 * first_sector(3)] ^= 1
    done = cbmflux("retry", "--device", f"sim:{save('disk.d64', changed)}",
                   save("image.d64", bad=BAD))
    assert Path("image.d64").read_bytes() == IMAGE
    assert "read differently" in done.stderr


def test_retry_of_a_read_that_was_cut_short_finds_the_extra_tracks():
    image = made_disk(tracks=40)[0]
    device = f"sim:{save('disk.d64', image)}"
    cbmflux("read", "--device", device, "--tracks", "1-33", "image.d64", status=3)
    cbmflux("retry", "--device", device, "image.d64")
    assert Path("image.d64").read_bytes() == image


def test_retry_mends_a_g64():
    image = bytearray(IMAGE)
    image[256 * first_sector(18) + 0xA2:256 * first_sector(18) + 0xA4] = b"AB"
    cbmflux("convert", save("image.d64", image, bad=BAD[:1]), "image.g64", status=3)
    cbmflux("retry", "--device", f"sim:{save('disk.d64', image)}", "image.g64")
    cbmflux("convert", "image.g64", "out.d64")
    assert Path("out.d64").read_bytes() == image


@pytest.mark.parametrize("hardware", [
    "greaseweazle --set index=0 --fault eject@3", "zoomfloppy --cable parallel --fault door@4"])
def test_disk_that_goes_away_is_not_taken_for_blank_tracks(hardware):
    done = run(RIG, "--adapter", *hardware.split(), "--disk", save("disk.d64"), "--",
               CBMFLUX, "read", "out.d64", status=1)
    assert "door" in done.stderr
    assert 21 <= len(good_sectors("out.d64", 683)) < 683


def test_flippy_disk_in_the_drive_offers_its_back():
    back, reads = made_disk(seed=2)
    capture = {4 * (track - 1): read for track, read in made_disk()[1].items() if track <= 6}
    capture.update({4 * (track - 5) + 1: reads[track][::-1] for track in range(5, 11)})
    drive = ("--device", f"sim:{write_scp('disk.scp', capture)}", "--retries", "0")
    assert "--side 2" in cbmflux("read", *drive, "--tracks", "1-6", "front.d64", status=3).stderr
    done = cbmflux("read", *drive, "--tracks", "1-10", "--side", "2", "back.d64", status=3)
    assert "reach: track 1-4" in done.stderr
    wanted = range(first_sector(5), first_sector(11))
    assert good_sectors("back.d64", 683) == {n: back[256 * n:][:256] for n in wanted}
