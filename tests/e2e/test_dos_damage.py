"""The CBM DOS commands on damaged, full and hostile disks."""
import os
from pathlib import Path

import pytest

from dos_images import (DISK, SECTORS, block, chain, dos, extracted, findings, index, listing, make,
                        noise, patch, patch_entry, spoil, vlir_cvt)
from harness import cbmflux, report

GAME, OTHER = noise(1200), noise(600, 1)


@pytest.fixture(name="game")
def two_files():
    """GAME lies on 17/0, 10, 20, 8 and 18; OTHER starts on 17/1."""
    make({"game.prg": GAME, "other.seq": OTHER})
    return chain(17, 0)


@pytest.mark.parametrize("link, kind, words, code", [
    ((17, 0), "loop", "loops back to 17/0", "71,"),
    ((17, 20), "loop", "loops back to 17/20", "71,"),
    ((99, 0), "bad_link", "off the disk, to 99/0", "66,"),
    ((17, 21), "bad_link", "off the disk, to 17/21", "66,")])
def test_a_broken_chain_is_found_and_its_start_saved(game, link, kind, words, code):
    patch(*game[2], 0, *link)
    assert findings() == {(kind, "GAME"), ("marked_used", None)}
    message = cbmflux("extract", DISK, status=3).stderr
    assert '"GAME" is damaged' in message and words in message and "OTHER" not in message
    assert Path("game.prg").read_bytes() == GAME[:3 * 254]
    assert Path("other.seq").read_bytes() == OTHER

    before = DISK.read_bytes()
    assert dos("V", status=3)[0].startswith(code)
    assert DISK.read_bytes() == before
    dos("S:GAME", "V")
    assert findings(status=0) == set()


@pytest.mark.usefixtures("game")
def test_cross_linked_blocks_outlive_one_of_their_files():
    patch(17, 1, 0, 17, 20)
    assert '"OTHER": the chain is cross-linked at 17/20 with "GAME"' in cbmflux(
        "check", DISK, status=3).stdout
    dos("S:OTHER", "V")
    assert findings(status=0) == set()
    assert extracted() == {"game.prg": GAME}


@pytest.mark.usefixtures("game")
def test_an_unclosed_file_is_shown_saved_and_validated_away():
    patch_entry(0, 0, 0x02)
    assert '"GAME"            *PRG' in cbmflux("ls", DISK).stdout
    assert findings() == {("unclosed", "GAME")}
    assert extracted(status=3)["game.prg"] == GAME
    dos("V")
    assert [file["name"] for file in listing()["files"]] == ["OTHER"]
    assert findings(status=0) == set()


@pytest.mark.usefixtures("game")
def test_a_wrong_bam_is_found_and_harms_no_file():
    dos("B-F:0 17 0", "B-A:0 1 0")
    patch(18, 0, 4 * 2, 5)
    assert findings() == {("marked_free", "GAME"), ("marked_used", None), ("free_count", None)}
    Path("new.prg").write_bytes(noise(9000, 2))
    cbmflux("insert", DISK, "new.prg")
    assert extracted()["game.prg"] == GAME
    dos("V")
    assert findings(status=0) == set()


@pytest.mark.parametrize("at, value", [(1, 0x40), (2, 1), (3, 99), (4, 1), (19, 20)])
def test_a_wrong_side_sector_is_found(at, value):
    make({"data~r50.rel": noise(1000)})
    patch(*block(18, 1)[21:23], at, value)
    assert findings() == {("side_sectors", "DATA")}
    assert extracted(status=3 if at >= 16 else 0) == {"data~r50.rel": noise(1000)}


def test_a_stray_link_to_the_side_sectors_costs_no_data():
    make({"data~r50.rel": noise(1000)})
    patch_entry(0, 19, *chain(17, 0)[1])
    assert ("loop", "DATA") in findings()
    assert extracted(status=3) == {"data~r50.rel": noise(1000)}


@pytest.mark.parametrize("name, status, words", [
    ("data~r50.rel", 3, "side sectors disagree"), ("game.prg", 0, "the directory says 4")])
def test_a_chain_that_ends_early_does_not_pass_in_silence(name, status, words):
    make({name: noise(1000)})
    patch(*chain(17, 0)[1], 0, 0, 255)
    assert words in cbmflux("extract", DISK, status=status).stderr


def test_side_sectors_lead_past_a_lost_block():
    data = noise(1000)
    make({"data~r50.rel": data})
    spoil(*chain(17, 0)[1], 2)
    assert extracted(status=3) == {"data~r50.rel": data[:254] + bytes(254) + data[508:]}


def test_a_geos_file_keeps_its_other_records():
    make({"notes.cvt": vlir_cvt()})
    patch(*block(*block(18, 1)[3:5])[2:4], 0, 77, 0)
    saved = extracted(status=3)["notes.cvt"]
    assert saved[508:516] == bytes([1, 255, 0, 255, 1, 255, 1, 11])
    assert saved[-264:] == vlir_cvt()[-264:]


def test_bad_sectors_are_put_down_to_their_files(game):
    spoil(*game[1], 5)
    spoil(1, 0, 2)
    assert cbmflux("check", DISK, status=3).stdout.splitlines()[:2] == [
        '"GAME": 1 bad sector: 17/10', "1 bad sector in unused space: 1/0"]
    problems = report("convert", DISK, "copy.d64", status=3)["problems"]
    assert [(bad["track"], bad["file"]) for bad in problems] == [(1, None), (17, "GAME")]
    assert "17/10 (error 23)" in cbmflux("extract", DISK, status=3).stderr
    assert Path("game.prg").read_bytes() == GAME
    assert extracted(DISK, "OTHER") == {"other.seq": OTHER}


def test_a_bad_sectors_link_takes_no_block_from_a_sound_file(game):
    patch(*game[1], 0, 17, 1)
    spoil(*game[1], 5)
    assert {file for _, file in findings()} == {"GAME", None}


def test_past_a_lost_block_the_use_is_unknown(game):
    spoil(*game[1], 2)
    spoil(*game[3], 5)
    assert "1 bad sector whose use is unknown: 17/8" in cbmflux("check", DISK, status=3).stdout
    assert extracted(status=3)["game.prg"] == GAME[:254]


@pytest.mark.parametrize("bad", [True, False])
def test_a_change_keeps_error_bytes_and_avoids_bad_sectors(bad):
    make({})
    spoil(17, 0, 5 if bad else 1)
    errors = DISK.read_bytes()[-683:]
    Path("game.prg").write_bytes(GAME)
    cbmflux("insert", DISK, "game.prg")
    dos("R:NEW=GAME")
    assert DISK.read_bytes()[683 * 256:] == errors
    assert extracted() == {"new.prg": GAME}


@pytest.mark.parametrize("link", [(18, 1), (18, 0), (40, 0)])
@pytest.mark.usefixtures("game")
def test_a_broken_directory_lists_once_and_is_not_changed(link):
    patch(18, 1, 0, *link)
    before = DISK.read_bytes()
    done = cbmflux("ls", DISK, status=3)
    assert len(done.stdout.splitlines()) == 4 and "the directory" in done.stderr
    assert len(findings()) == 1
    assert extracted(status=3) == {"game.prg": GAME, "other.seq": OTHER}
    assert "cbmflux check" in cbmflux("insert", DISK, "in/game.prg", "-f", status=1).stderr
    dos("S:*", "V", status=3)
    assert DISK.read_bytes() == before


@pytest.mark.usefixtures("game")
def test_the_directory_is_read_without_its_header():
    spoil(18, 0, 2)
    assert len(listing(status=3)["files"]) == 2
    assert extracted() == {"game.prg": GAME, "other.seq": OTHER}


@pytest.mark.usefixtures("game")
def test_art_is_listed_and_is_no_fault():
    line = b"\xb0" + b"\xc0" * 14 + b"\xae"
    for slot, (kind, track, sector) in enumerate([(0x80, 18, 0), (0x80, 17, 0), (0x82, 0, 0)], 2):
        patch_entry(slot, 0, kind, track, sector, *line)
    assert cbmflux("ls", DISK).stdout.count('0    "┌──────────────┐"') == 3
    assert findings(status=0) == set()
    dos("S:" + "?" * 16)
    assert findings(status=0) == set()
    assert extracted() == {"game.prg": GAME, "other.seq": OTHER}


@pytest.mark.parametrize("name", [b"../X", b"/TMP/X", b"..", b"\x1b]0;X\x07\x9b2J\r\n", b"\0",
                                  b'"<B>&\\', b"%S%N"])
def test_a_hostile_name_is_harmless(game, name):
    for slot in 0, 1:
        patch_entry(slot, 3, *name.ljust(16, b"\xa0"))
    patch(18, 0, 0x90, *name)
    patch(*game[4], 0, 17, 0)
    said = [cbmflux("ls", DISK), cbmflux("check", DISK, status=3),
            cbmflux("extract", DISK, "--dir", "a/b", status=3)]
    text = "".join(done.stdout + done.stderr for done in said)
    assert not any(ord(c) < 32 or 0x7f <= ord(c) < 0xa0 for c in text.replace("\n", ""))
    assert len(said[0].stdout.splitlines()) == 4
    assert listing()["files"][0]["name_hex"] == name.hex()
    assert sorted(os.listdir()) == ["a", "disk.d64", "in"] and os.listdir("a") == ["b"]
    assert len(os.listdir("a/b")) == 2


def test_a_full_disk_or_directory_stays_untouched():
    make({f"{n}.prg": b"x" for n in range(143)})
    Path("huge.prg").write_bytes(noise(522 * 254))
    Path("a.prg").write_bytes(b"a")
    Path("b.prg").write_bytes(b"b")
    before = DISK.read_bytes()
    assert "disk is full" in cbmflux("insert", DISK, "huge.prg", status=1).stderr
    assert "directory is full" in cbmflux("insert", DISK, "a.prg", "b.prg", status=1).stderr
    assert DISK.read_bytes() == before
    cbmflux("insert", DISK, "a.prg")
    before = DISK.read_bytes()
    assert dos("C:B=A", status=3) == ["72, DISK FULL,00,00"]
    assert DISK.read_bytes() == before


def test_thousands_of_entries_on_one_chain_end():
    """Every block is directory, and every entry is the whole of that chain."""
    links = [(t, s) for t, count in enumerate(SECTORS, 1) for s in range(count) if t != 18]
    links.insert(0, (18, 1))
    image = bytearray(683 * 256)
    entry = bytes([0x82, *links[1]]) + b"X".ljust(16, b"\xa0") + bytes(9) + b"\1\0"
    for here, following in zip(links, links[1:] + [(18, 1)]):
        start = index(*here) * 256
        image[start:start + 256] = bytes(following) + b"\0\0".join([entry] * 8)
    DISK.write_bytes(image)
    assert len(listing(status=3)["files"]) == 665 * 8
    assert ("cross_link", "X") in findings()
    assert len(extracted(DISK, "x~5320.prg", status=3)["x~5320.prg"]) == 665 * 254


@pytest.mark.parametrize("size", [174848, 196608, 349696, 1066496, 5013504])
def test_noise_is_no_disk_and_no_crash(size):
    DISK.write_bytes(noise(size, size))
    cbmflux("ls", DISK, status=(0, 3))
    cbmflux("check", DISK, status=3)
    cbmflux("extract", DISK, "--dir", "out", status=3)
    dos("V", "S:*", status=3)
    assert DISK.read_bytes() == noise(size, size)
