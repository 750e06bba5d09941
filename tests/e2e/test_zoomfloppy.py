"""Commodore drives through their DOS, on the rig's ZoomFloppy beneath the real libusb.

Whole disks of every model are in tests/unit/test_zoomfloppy.c. CBMFLUX_SLOW_TESTS=1 runs them here
too, and OpenCBM's tools are run against the rig when they are on the PATH."""
import json
import os
import random
import re
import shutil
from pathlib import Path

import pytest

from disks import D64_SECTORS, D64_SIZE, block, index, make_d64, save
from harness import CBMFLUX, RIG, cbmflux, run

MODELS = {"1541": ("d64", 683), "1571": ("d71", 1366), "2031": ("d64", 683), "2040": ("d67", 690),
          "4040": ("d64", 683), "8050": ("d80", 2083), "8250": ("d82", 4166),
          "sfd1001": ("d82", 4166), "d9060": ("d60", 19584), "d9090": ("d90", 29376)}
slow = pytest.mark.skipif(not os.environ.get("CBMFLUX_SLOW_TESTS"),
                          reason="takes minutes; set CBMFLUX_SLOW_TESTS=1")
opencbm = pytest.mark.skipif(not shutil.which("cbmctrl"), reason="OpenCBM is not on the PATH")


def rig(options, *command, **expected):
    """Runs a command on the rig. The result also has the rig's `log` and the drive's `seconds`."""
    done = run(RIG, "--adapter", "zoomfloppy", "--set", "log=log.json", *options.split(), "--",
               *command, **expected)
    done.log = json.loads(Path("log.json").read_text())
    done.seconds = float(re.search(r"rig: ([\d.]+) s of drive time", done.stderr)[1])
    return done


def through_dos(options, *arguments, **expected):
    return rig(options, CBMFLUX, *arguments, "--transfer", "dos", **expected)


def assert_bus_released(done):
    assert done.log["lines_pulled"] == 0 and done.log["signed_off"] and not done.log["addressed"]


def random_image(model):
    suffix, sectors = MODELS[model]
    return save(f"disk.{suffix}", random.Random(model).randbytes(256 * sectors))


@pytest.fixture
def d64():
    return save("disk.d64", make_d64()).read_bytes()


@pytest.mark.parametrize("model, line", [
    ("1541", "1541, DOS 2.6"), ("1571", "1571, DOS 3.0"), ("2031", "2031, DOS 2.6"),
    ("2040", "2040, DOS 1"), ("4040", "4040, DOS 2"), ("8050", "8050, DOS 2.5"),
    ("8250", "8250 or SFD-1001, DOS 2.7"), ("sfd1001", "8250 or SFD-1001, DOS 2.7"),
    ("d9060", "D9060, DOS 3.0"), ("d9090", "D9090, DOS 3.0")])
def test_devices_lists_each_unit(model, line):
    done = rig(f"--model {model} --set unit=10 --set others=1", CBMFLUX, "devices")
    assert re.findall(r"unit (\d+): (.*)", done.stdout) == [("10", line), ("11", line)]
    assert done.log["reads"] == 0 and done.seconds < 1
    assert_bus_released(done)


@pytest.mark.parametrize("options, name", [
    ("--set rom=0x8085", "1541 with JiffyDOS"), ("--model 1571 --set rom=0x1234", "1571"),
    ("--model 4040 --set rom=0x1234", "4040"), ("--model d9060 --set rom=0x1234", "D9060"),
    ("--model 2040 --set rom=0x1234", "unknown drive"), ("--set rom=0x01BA", "1581")])
def test_other_roms(options, name):
    assert f"unit 8: {name}" in rig(options, CBMFLUX, "devices").stdout


def test_a_drive_that_we_cannot_image_still_takes_commands(d64):
    options = "--disk disk.d64 --set rom=0x01BA"
    assert "1581" in rig(options, CBMFLUX, "read", "out.d64", status=1).stderr
    assert rig(options, CBMFLUX, "dos", "I0").stdout.startswith("00,")
    assert '"GAME"' in rig(options, CBMFLUX, "ls").stdout


@pytest.mark.parametrize("half_track, bumps", [(0, 0), (68, 0), (33, 1), (78, 1)])
def test_the_head_is_bumped_only_where_no_header_tells_its_place(d64, half_track, bumps):
    done = through_dos(f"--disk disk.d64 --set head={half_track}", "read", "out.d64", "--tracks",
                       "31", status=(0, 3))
    assert block(Path("out.d64").read_bytes(), 31, 2) == block(d64, 31, 2)
    assert done.log["bumps"] == bumps


@slow
@pytest.mark.parametrize("model", MODELS)
def test_a_whole_disk_is_imaged(model):
    disk = random_image(model)
    rig(f"--model {model} --disk {disk}", CBMFLUX, "read", "out" + disk.suffix)
    assert Path("out" + disk.suffix).read_bytes() == disk.read_bytes()


@slow
@pytest.mark.parametrize("model", MODELS)
def test_a_whole_disk_is_written_onto_a_blank(model):
    disk = random_image(model)
    rig(f"--model {model} --disk blank{disk.suffix}", CBMFLUX, "write", disk)
    assert Path("blank" + disk.suffix).read_bytes() == disk.read_bytes()


def test_the_second_drive_of_a_dual_unit(d64):
    other = save("other.d64", make_d64(seed=2, disk_id=b"O2")).read_bytes()
    through_dos("--model 4040 --disk disk.d64 --set other=other.d64", "read", "out.d64", "--drive",
                "8:1", "--tracks", "1", status=(0, 3))
    assert block(Path("out.d64").read_bytes(), 1, 5) == block(other, 1, 5) != block(d64, 1, 5)


@pytest.mark.parametrize("drive, status, words", [
    ("9", 1, "there is a 1541 at unit 8"), ("8:1", 2, "only one drive"), ("A", 2, "such as 8"),
    ("8:2", 2, "such as 8")])
def test_a_drive_that_is_not_there(drive, status, words):
    done = through_dos("", "read", "out.d64", "--drive", drive, status=status)
    assert words in done.stderr and not Path("out.d64").exists()


def test_errors_become_error_bytes_and_retry_mends_those_that_pass(d64):
    lasting = {(1, 0): 20, (1, 2): 21, (1, 4): 22, (1, 6): 23, (1, 8): 27, (1, 10): 29}
    passing = {(2, 1): 20, (2, 3): 23}
    errors = " ".join(f"--set error={t}/{s}:{code}" for (t, s), code in lasting.items())
    once = " ".join(f"--set error={t}/{s}:{code}x1" for (t, s), code in passing.items())

    def check(expected):
        image = Path("out.d64").read_bytes()
        codes = bytearray([1] * D64_SECTORS)
        for place, code in expected.items():
            codes[index(*place)] = code - 18
        assert image[D64_SIZE:] == codes
        assert all(image[256 * n:][:256] == d64[256 * n:][:256]
                   for n in range(D64_SECTORS) if codes[n] == 1)
        return image

    done = through_dos(f"--model 4040 --disk disk.d64 {errors} {once}", "read", "out.d64",
                       "--retries", "0", status=3)
    assert done.log["bumps"] == 0 and done.log["usual_retries"]
    image = check({**lasting, **passing})
    assert sum(a != b for a, b in zip(block(image, 1, 6), block(d64, 1, 6))) == 1

    done = through_dos(f"--model 4040 --disk disk.d64 {errors} {once}", "retry", "out.d64",
                       status=3)
    assert done.log["bumps"] == 0 and done.log["reads"] < 100
    check(lasting)


def test_repeated_reads_of_a_bad_sector_are_voted_on(d64):
    """The rig spoils another bit on each read."""
    through_dos("--model 4040 --disk disk.d64 --set error=1/6:23", "read", "out.d64",
                "--tracks", "1", status=3)
    image = Path("out.d64").read_bytes()
    assert block(image, 1, 6) == block(d64, 1, 6) and image[D64_SIZE + 6] == 5


@pytest.mark.parametrize("model", ["1541", "4040"])
@pytest.mark.parametrize("fault, cause, within", [
    ("off", "switched on", 15), ("door", "door", 15), ("stall", "stall", 5),
    ("unplug", "unplugged", 1), ("interrupt", "nterrupted", 2), ("hang", "switched on", 15),
    ("silence", "ZoomFloppy", 15)])
def test_a_fault_in_mid_read_is_named_and_the_rest_saved(d64, model, fault, cause, within):
    at = 8 if model == "1541" else 2.5
    done = through_dos(f"--model {model} --disk disk.d64 --fault {fault}@{at}", "read", "out.d64",
                       status=1)
    assert cause in done.stderr and done.seconds < at + within
    if fault not in ("unplug", "silence", "off"):
        assert_bus_released(done)
    image = Path("out.d64").read_bytes()
    good = [n for n in range(D64_SECTORS) if image[D64_SIZE + n] == 1]
    assert 3 < len(good) < 100
    assert all(image[256 * n:][:256] == d64[256 * n:][:256] for n in good)


@pytest.mark.parametrize("options, cause", [
    ("--fault nodrive", "no drive answers"), ("--fault off", "switch it on"),
    ("--model 8250 --fault off", "then plug the adapter in"), ("--model 1541", "door is closed"),
    ("--model 8250", "door is closed"), ("--model 8250 --disk absent.d82", "finds no disk")])
def test_nothing_to_read(options, cause):
    name = "out.d82" if "8250" in options else "out.d64"
    done = through_dos(options, "read", name, status=1)
    assert cause in done.stderr and not Path(name).exists()
    assert done.seconds < 15 and done.log["bumps"] <= 1
    assert_bus_released(done)


@pytest.mark.parametrize("model", ["1541", "8050"])
@pytest.mark.parametrize("fault", ["abandoned", "abandoned=signed-off", "hang", "stall"])
def test_what_an_earlier_program_left_is_cleared_up(model, fault):
    done = rig(f"--model {model} --fault {fault}", CBMFLUX, "devices")
    assert f"unit 8: {model}" in done.stdout and done.seconds < 20
    assert_bus_released(done)


@pytest.mark.parametrize("model", ["1541", "2031", "4040", "8050", "8250", "d9060"])
def test_a_protected_disk_is_left_alone(model):
    disk = random_image(model)
    done = through_dos(f"--model {model} --disk blank{disk.suffix} --set protect=1", "write", disk,
                       status=1)
    assert "write-protected" in done.stderr and not Path("blank" + disk.suffix).exists()
    assert_bus_released(done)


def test_writing_with_the_door_open(d64):
    assert "door is closed" in through_dos("--model 4040", "write", "disk.d64", status=1).stderr


@pytest.mark.parametrize("model, made_by", [
    ("1541", "1571"), ("1541", "8050"), ("4040", "2040"), ("2040", "4040"), ("8050", "8250"),
    ("8250", "1541"), ("d9090", "d9060")])
def test_an_image_of_the_wrong_type_is_refused_first(model, made_by):
    blank = "blank." + MODELS[model][0]
    done = through_dos(f"--model {model} --disk {blank}", "write", random_image(made_by), status=1)
    assert f".{MODELS[made_by][0]}" in done.stderr and f".{MODELS[model][0]}" in done.stderr
    assert not Path(blank).exists() and done.log["bumps"] == 0


def test_what_the_dos_cannot_write_is_refused_first(d64):
    cbmflux("convert", "disk.d64", "disk.g64")
    save("long.d64", d64 + random.Random(1).randbytes(256 * 85))
    for image, words in [("disk.g64", "convert the image to .d64"), ("long.d64", "--tracks 1-35")]:
        done = through_dos("--model 4040 --disk blank.d64", "write", image, status=1)
        assert words in done.stderr and not Path("blank.d64").exists()


@pytest.mark.parametrize("output", ["out.g64", "out.scp"])
def test_tracks_from_a_drive_that_cannot_give_them_are_refused(d64, output):
    done = rig("--model 4040 --disk disk.d64", CBMFLUX, "read", output, status=1)
    assert "Greaseweazle" in done.stderr and done.log["reads"] == 0 and not Path(output).exists()


def test_writing_takes_the_id_and_names_the_errors_that_are_lost():
    codes = bytearray([1] * D64_SECTORS)
    codes[index(3, 1)] = codes[index(9, 0)] = 5
    image = bytearray(D64_SIZE)
    image[256 * index(18, 0) + 0xA2:256 * index(18, 0) + 0xA4] = b"K9"
    save("in.d64", image + codes)
    done = through_dos("--model 4040 --disk blank.g64", "write", "in.d64", "--no-verify")
    assert re.search(r"Error 23 .* 2 sectors on tracks 3,9 ", " ".join(done.stderr.split()))
    # Mastering takes the ID from the same place, so only then are the headers alike.
    save("plain.d64", image)
    cbmflux("convert", "plain.d64", "plain.g64", "--disk", "4040")
    assert Path("blank.g64").read_bytes() == Path("plain.g64").read_bytes()


def test_an_id_that_the_dos_cannot_take_is_changed_only_in_the_headers():
    image = bytearray(D64_SIZE)
    image[256 * index(18, 0) + 0xA2:256 * index(18, 0) + 0xA4] = b",\r"
    done = through_dos("--model 4040 --disk blank.d64", "write", save("in.d64", image),
                       "--no-verify")
    assert "',' in the ID" in done.stderr and Path("blank.d64").read_bytes() == image


def test_ctrl_c_while_formatting(d64):
    done = through_dos("--model 4040 --disk blank.d64 --fault interrupt@10", "write", "disk.d64",
                       status=1)
    assert "nterrupted" in done.stderr and done.seconds < 14
    assert_bus_released(done)


def test_the_status_survives_finding_the_model():
    assert rig("--model 8050", CBMFLUX, "dos").stdout.startswith("73,CBM DOS V2.5,00,00")


def test_the_rig_takes_flux(d64):
    cbmflux("convert", "disk.d64", "disk.scp")
    through_dos("--model 2031 --disk disk.scp", "read", "out.d64", "--tracks", "7", status=(0, 3))
    assert block(Path("out.d64").read_bytes(), 7, 3) == block(d64, 7, 3)


@opencbm
def test_cbmctrl(d64):
    done = rig("--disk disk.d64", "sh", "-c", "cbmctrl status 8 && cbmctrl detect && cbmctrl dir 8")
    for words in ["73,cbm dos v2.6 1541", "8: 1540 or 1541", '"game"', "661 blocks free"]:
        assert words in done.stdout


@opencbm
@pytest.mark.parametrize("model, tool", [("1541", "d64copy -t original"), ("8250", "d82copy")])
def test_opencbm_copies_in_both_directions(model, tool):
    disk = random_image(model)
    rig(f"--model {model} --disk blank{disk.suffix}", "sh", "-c",
        f"cbmctrl command 8 N0:X,ID && {tool} -q -n {disk} 8 && {tool} -q -n 8 out{disk.suffix}")
    assert Path("blank" + disk.suffix).read_bytes() == disk.read_bytes()
    assert Path("out" + disk.suffix).read_bytes() == disk.read_bytes()
