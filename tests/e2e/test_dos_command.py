"""The dos command, and ls without an image."""
import json
from pathlib import Path

import pytest

from dos_images import DISK, block, dos, extracted, findings, listing, make, noise, patch, spoil
from harness import CBMFLUX, RIG, cbmflux, run

OK = "00, OK,00,00"


def test_each_status_is_printed_and_an_error_exits_with_3():
    assert dos("n:my disk,id", "B-A:0 1 0", "B-A:0 1 0", "B-F:0 1 0", "I", status=3) == [
        OK, OK, "65,NO BLOCK,01,01", OK, OK]
    assert (listing()["name"], listing()["id"], listing()["blocks_free"]) == ("MY DISK", "ID", 664)


def test_the_power_on_status_is_no_error_and_nothing_is_written():
    make({})
    before = DISK.stat()
    assert dos() + dos("UI", "UJ") == ["73,CBM DOS V2.6 1541,00,00"] * 3
    assert (DISK.stat().st_ino, DISK.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert dos("N:WIDE", image="disk.d82") == [OK]


def test_files_are_copied_renamed_and_scratched():
    make({"a.seq": b"one", "b.seq": b"two"})
    assert dos("C:AB=A,B", "R:C=B", "S:?", "V") == [OK, OK, "01, FILES SCRATCHED,02,00", OK]
    assert extracted() == {"ab.seq": b"onetwo"}


def test_a_short_new_keeps_the_id_the_data_and_the_40_tracks():
    make({"a.prg": b"still here"}, DISK, "--bam", "dolphindos")
    assert dos("N:AGAIN", "U1:2 0 40 16") == [OK, OK]
    assert (listing()["id"], listing()["files"], listing()["blocks_free"]) == ("01", [], 749)
    assert b"still here" in block(17, 0) and block(18, 0)[0xAC] == 17


def test_buffers_go_in_and_out_through_files():
    make({})
    Path("in.bin").write_bytes(noise(512) + b"short")
    dos("--buffer-in", "in.bin", "U2:2 0 1 0", "U2:3,0,35,16", "B-W:2 0 1 1")
    assert block(1, 0) + block(35, 16) == noise(512) and block(1, 1)[:6] == b"\5short"
    assert dos("--buffer-out", "out.bin", "U1:5 0 1 0", "U1:5 0 35 16", "B-R:5 0 1 1") == [OK] * 3
    assert Path("out.bin").read_bytes() == noise(512) + b"short"
    dos("--buffer-out", "out.bin", "U1:5 0 1 0", status=1)
    dos("--buffer-out", "./disk.d64", "--force", "U1:5 0 1 0", status=(1, 2))
    assert listing()["name"] == "TEST"


def test_buffers_and_memory_go_in_and_out_on_the_command_line():
    make({})
    lines = dos("U1:2 0 18 0", "B-P:2 144", r"#2=be\x53", "U2:2 0 18 0", "B-P:2 252", "#2")
    assert lines == [OK] * 4 + ["00 00 00 00"] and listing()["name"] == "BEST"
    assert dos(r"M-W\x00\x05\x03\xff\\\r", r"M-R\x00\x05\x03") == [OK, "ff 5c 0d", OK]


def test_a_bad_sector_keeps_its_place_and_is_mended_by_a_write():
    make({})
    patch(1, 0, 0, *noise(256))
    spoil(1, 0, 5)
    spoil(1, 1, 2)
    assert dos("--buffer-out", "out.bin", "U1:2 0 1 0", "U1:2 0 1 1", status=3) == [
        "23,READ ERROR,01,00", "20,READ ERROR,01,01"]
    assert Path("out.bin").read_bytes() == noise(256) + bytes(256)
    dos("U1:2 0 1 0", "U2:2 0 1 0", status=3)
    assert DISK.read_bytes()[-683:][:2] == b"\1\2" and block(1, 0) == noise(256)


@pytest.mark.parametrize("commands, cause", [
    ([r"M-E\x00\x05"], "6502"), (["B-E:2 0 1 0"], "6502"), (["U3"], "6502"), (["UH"], "6502"),
    (["&:X"], "6502"), (["U1:2 0 99 0", "U2:2 0 18 0"], "not writing"),
    (["U1:2 0 1 0", "I", "U2:2 0 18 0"], "not writing"),
    (["--buffer-in", "in/a.prg", "U2:2 0 1 0"], "takes 256")])
def test_a_refusal_leaves_the_image_untouched(commands, cause):
    make({"a.prg": b"a"})
    before = DISK.read_bytes()
    assert cause in cbmflux("dos", "--image", DISK, "S:*", *commands, status=1).stderr
    assert DISK.read_bytes() == before


@pytest.mark.parametrize("command", ["", r"I\q", r"I\x4", "I\\", "#1", "#2x", "M-R 0500", "N:é"])
def test_a_mistyped_command_stops_all(command):
    assert dos("N:A,01", command, status=2) == [] and not DISK.exists()


def test_only_a_format_creates_an_image_and_only_a_sector_image():
    dos("I", status=1)
    dos("N:A,01", image="disk.g64", status=2)
    dos("N:A,01", image="disk.txt", status=2)
    dos("N:A,01", "--bam", "speeddos", image="disk.d80", status=2)
    assert dos("N", status=3) == ["34,SYNTAX ERROR,00,00"]
    assert not list(Path().iterdir())


@pytest.mark.parametrize("suffix", ["d64", "d71", "d82"])
def test_a_second_image_is_drive_1(suffix):
    first, second = Path("a." + suffix), Path("b." + suffix)
    make({"game.prg": noise(3000)}, first)
    assert dos("--second-image", second, "D1=0", image=first) == [OK]
    assert first.read_bytes() == second.read_bytes()
    dos("--second-image", second, "N1:OTHER,02", "C1:COPY=0:GAME", image=first)
    assert extracted(second) == {"copy.prg": noise(3000)}
    dos("--second-image", first, "D1=0", image=first, status=2)


def on_rig(model, image, *arguments, **options):
    return run(RIG, "--adapter", "zoomfloppy", "--model", model, "--disk", image, "--", CBMFLUX,
               *arguments, **options)


@pytest.mark.parametrize("model, suffix", [("1541", "d64"), ("8250", "d80"), ("d9060", "d60")])
def test_ls_lists_the_disk_in_a_drive(model, suffix):
    image = Path("disk." + suffix)
    make({"game.prg": noise(30000), "%C1%00~locked.seq": b"1"}, image)
    assert on_rig(model, image, "ls").stdout == cbmflux("ls", image).stdout
    found, expected = json.loads(on_rig(model, image, "ls", "--json").stdout), listing(image)
    assert (found["name"], found["blocks_free"]) == ("TEST", expected["blocks_free"])
    assert len(found["files"]) == 2
    for file, whole in zip(found["files"], expected["files"]):
        assert file.items() <= whole.items()


def test_commands_reach_a_drive():
    make({"a.prg": b"a"})
    assert on_rig("1541", DISK, "dos").stdout[:3] in ("73,", "00,")
    done = on_rig("1541", DISK, "dos", "R:B=A", "U1:2 0 18 0", "S:", "X", r"M-R\x40\xff\x02",
                  "--buffer-out", "out.bin", status=3)
    assert done.stdout.splitlines() == [
        OK, OK, "01, FILES SCRATCHED,00,00", "31,SYNTAX ERROR,00,00", OK]
    assert Path("out.bin").read_bytes() == block(18, 0) + b"\xaa\xaa"
    assert extracted() == {"b.prg": b"a"} and findings(status=0) == set()


def test_a_command_without_a_drive_goes_to_the_chosen_one():
    make({"a.prg": b"a"})
    done = on_rig("4040", DISK, "dos", "--drive", "8:1", "S:*", status=3)
    assert done.stdout.startswith("74,") and extracted() == {"a.prg": b"a"}
