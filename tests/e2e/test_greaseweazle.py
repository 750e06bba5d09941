"""The shipped program and the real libusb, on the rig's Greaseweazle."""
import json
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from disks import D64_SIZE, block, files_here, make_d64, save
from harness import CBMFLUX, RIG, cbmflux, run

DISK = make_d64()
FEW = ("--tracks", "1-3")
SERIAL = "GW000000000000000000000001"


@pytest.fixture(autouse=True)
def disk_file(in_scratch_folder):
    save("disk.d64", DISK)


def on_rig(*arguments, rig=(), faults=(), disk="disk.d64", status=0):
    """Runs cbmflux on the rig, and returns its output and what the rig says of the drive."""
    words = [word for fault in faults for word in ("--fault", fault)]
    words += ["--disk", disk] if disk else []
    done = run(RIG, "--adapter", "greaseweazle", *words, *rig, "--", CBMFLUX, *arguments,
               status=status)
    end = re.search(r"rig: motor (\w+), innermost cylinder (\d+), (\d+) steps against the stop, "
                    r"(\d+) writes\nrig: ([\d.]+) s of drive time\n\Z", done.stderr)
    assert end, done.stderr
    assert end[3] == "0"
    return SimpleNamespace(out=done.stdout, said=done.stderr, motor=end[1], innermost=int(end[2]),
                           writes=int(end[4]), seconds=float(end[5]))


def holds_tracks(path, *tracks):
    image = Path(path).read_bytes()
    return all(block(image, track, sector) == block(DISK, track, sector)
               for track in tracks for sector in range(17))


def test_a_disk_is_read_with_no_option_on_any_threads():
    done = on_rig("read", "out.d64", "--report", "-")
    report = json.loads(done.out)
    assert Path("out.d64").read_bytes() == DISK
    assert (done.motor, done.writes) == ("off", 0)
    assert done.seconds <= 10.5 and report["turns"] <= 1.15 * 35
    assert report["drive_seconds"] == pytest.approx(done.seconds, abs=0.1)


def test_a_disk_is_written_and_verified():
    done = on_rig("write", "disk.d64", disk="new.scp")
    assert done.motor == "off" and done.seconds < 32
    cbmflux("convert", "new.scp", "back.d64")
    assert Path("back.d64").read_bytes() == DISK


@pytest.mark.parametrize("fault, cause, remedy", [
    ("absent", "no Greaseweazle or ZoomFloppy is attached", "plug one in"),
    ("forbidden", "no permission", "udev"),
    ("busy", "in use by another program", "close that"),
    ("eject", "no disk in the drive", "close the door"),
    ("power-off", "no drive answers", "power and cable"),
    ("bootloader", "update mode", "jumper"),
    ("silence", "stopped answering", "plug it in again"),
])
def test_a_fault_at_the_start_is_named_and_nothing_is_saved(fault, cause, remedy):
    done = on_rig("read", "out.d64", faults=[fault], status=1)
    assert cause in done.said and remedy in done.said
    assert done.motor == "off" and done.seconds < 10
    assert files_here() == ["disk.d64"]


@pytest.mark.parametrize("fault, cause, reachable", [
    ("unplug", "unplugged", False),
    ("silence", "stopped answering", False),
    ("stall", "stalled", True),
    ("overflow=99", "buffer overflow", True),
    ("garble=999", "makes no sense", True),
    ("eject", "no disk", True),
    ("interrupt", "interrupted", True),
])
def test_a_fault_in_mid_read_keeps_what_was_read_in_every_thread(fault, cause, reachable):
    done = on_rig("read", "out.d64", "--report", "-", faults=[fault + "@1.9"], status=1)
    assert cause in done.said
    assert done.seconds < (3.5 if reachable else 9)
    assert done.motor == "off" or not reachable
    assert len(Path("out.d64").read_bytes()) > D64_SIZE and holds_tracks("out.d64", 1, 2, 3)
    assert json.loads(done.out)["sectors"]["missing"] > 500


def test_an_unformatted_disk_is_not_taken_for_an_empty_drive():
    done = on_rig("read", "out.d64", disk="blank.scp", status=1)
    assert "unformatted" in done.said and done.motor == "off"
    assert files_here() == ["disk.d64"]


def test_retry_finishes_what_an_unplugging_cut_short():
    on_rig("read", "out.d64", faults=["unplug@8"], status=1)
    assert on_rig("retry", "out.d64").seconds < 5
    assert Path("out.d64").read_bytes() == DISK


@pytest.mark.parametrize("fault", ["overflow=3", "stall", "hiccup=300@1", "abandoned=read",
                                   "abandoned=write", "abandoned=command"])
def test_it_gets_over(fault):
    done = on_rig("read", "out.d64", *FEW, faults=[fault], status=(0, 3))
    assert holds_tracks("out.d64", 1, 2, 3)
    assert (done.motor, done.writes) == ("off", 0)


@pytest.mark.parametrize("version", ["0.31", "1.0", "1.5"])
def test_older_firmware_reads_and_writes(version):
    on_rig("write", "disk.d64", *FEW, rig=["--set", "firmware=" + version], disk="new.scp")
    cbmflux("convert", "new.scp", "back.d64", status=3)
    assert holds_tracks("back.d64", 1, 2, 3)


def test_firmware_that_is_too_old_is_named():
    done = on_rig("read", "out.d64", rig=["--set", "firmware=0.21"], status=1)
    assert "0.21" in done.said and "gw update" in done.said


def test_an_underflow_is_written_again():
    plain = on_rig("write", "disk.d64", *FEW, disk="plain.scp")
    done = on_rig("write", "disk.d64", *FEW, faults=["underflow=2"], disk="new.scp")
    assert done.writes == plain.writes + 2
    done = on_rig("write", "disk.d64", *FEW, faults=["underflow=99"], disk="new.scp", status=1)
    assert "buffer underflow" in done.said and done.motor == "off"


def test_a_protected_disk_is_left_alone():
    done = on_rig("write", "disk.d64", faults=["protect"], disk="new.scp", status=1)
    assert "write-protected" in done.said
    assert (done.motor, done.writes) == ("off", 0) and not Path("new.scp").exists()


def test_ctrl_c_leaves_no_track_half_written():
    done = on_rig("write", "disk.d64", "--no-verify", faults=["interrupt@2.5"], disk="new.scp",
                  status=1)
    assert done.motor == "off" and done.seconds < 3.1
    found = json.loads(cbmflux("convert", "new.scp", "back.d64", "--report", "-", status=3).stdout)
    assert found["sectors"]["clean"] > 0 and found["sectors"]["clean"] % 21 == 0


def test_a_48_tpi_drive_is_kept_off_its_stop():
    assert on_rig("read", "out.g64", rig=["--set", "tpi=48"]).innermost == 41


def test_the_serial_port_writes_and_reads_in_threads():
    port = ("--device", "./port")
    on_rig("write", "disk.d64", *FEW, *port, rig=["--pty", "port"], disk="new.scp")
    done = on_rig("read", "out.d64", *FEW, *port, rig=["--pty", "port"], disk="new.scp",
                  faults=["abandoned=read"], status=(0, 3))
    assert holds_tracks("out.d64", 1, 2, 3) and done.motor == "off"


@pytest.mark.parametrize("fault, cause", [("unplug", "unplugged"), ("interrupt", "interrupted")])
def test_a_fault_on_the_serial_port(fault, cause):
    done = on_rig("read", "out.d64", "--device", "./port", rig=["--pty", "port"],
                  faults=[fault + "@3"], status=1)
    assert cause in done.said
    assert done.motor == "off" or fault == "unplug"


@pytest.mark.parametrize("device, status, words", [
    ("disk.d64", 1, "sim:disk.d64"),
    ("./no-port", 1, "cannot open the serial port"),
    ("greasweazle", 2, "expected greaseweazle"),
    ("greaseweazle:GW7", 1, "attached: " + SERIAL),
    ("zoomfloppy", 1, "no ZoomFloppy is attached"),
])
def test_a_wrong_device_is_explained(device, status, words):
    assert words in on_rig("read", "out.d64", "--device", device, status=status).said
    assert Path("disk.d64").read_bytes() == DISK


def test_drives_are_chosen_by_letter_or_number():
    on_rig("devices", "--drive", "0")
    assert "no drive answers" in on_rig("devices", "--drive", "b", status=1).said
    assert "A or B" in on_rig("read", "out.d64", "--drive", "8", status=2).said


def test_devices_gives_the_name_that_device_takes():
    done = on_rig("devices", disk=None)
    assert done.out.splitlines()[0] == "greaseweazle:" + SERIAL
    assert "firmware 1.6" in done.out and "drive A" in done.out and done.motor == "off"
    on_rig("devices", "--device", done.out.splitlines()[0])
    assert "--device sim" in on_rig("devices", faults=["absent"], status=1).said
    assert "udev" in on_rig("devices", faults=["forbidden"], status=1).said


def test_devices_lists_the_units_on_a_zoomfloppy():
    done = run(RIG, "--adapter", "zoomfloppy", "--model", "8050", "--", CBMFLUX, "devices")
    assert "IEEE-488" in done.stdout and "unit 8: 8050, DOS 2." in done.stdout


def test_the_trace_records_the_exchange():
    on_rig("read", "out.d64", "--tracks", "1", "--trace", "trace.txt", status=(0, 3))
    first, *lines = Path("trace.txt").read_text().splitlines()
    assert first == "cbmflux-trace 1"
    assert all(re.fullmatch(r"\d+\.\d{6} (note .+|(in|out|setup) [0-9a-f]{2} ([0-9a-f]{2})*)", line)
               for line in lines)
    said = [line.split(" ", 1)[1] for line in lines]
    assert "out 00 10270000000008" in said  # 10000 baud
    assert said.index("out 02 06040001") < said.index("out 02 06040000")  # motor on, then off


@pytest.mark.parametrize("script, status", [("exit 7", 7), ("kill -TERM $$", 143)])
def test_the_rig_ends_as_its_command_does(script, status):
    done = run(RIG, "--adapter", "greaseweazle", "--", "sh", "-c", script, status=status)
    assert done.stderr.splitlines()[-1] == "rig: 0.00 s of drive time"


@pytest.mark.parametrize("words", [("--fault", "gremlins"), ("--fault", "stall@soon"),
                                   ("--set", "rpm=1"), ("--set", "firmware=new"), ("--colour",)])
def test_the_rig_refuses_what_it_does_not_know(words):
    run(RIG, "--adapter", "greaseweazle", *words, "--", "touch", "ran", status=2)
    assert not Path("ran").exists()
