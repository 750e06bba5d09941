"""--device sim: its disks, its settings and what it saves."""
import signal
import struct
import subprocess
from pathlib import Path

import pytest

from disks import D64_SECTORS, D64_SIZE, block, files_here, index, make_d64, save
from harness import CBMFLUX, cbmflux, report, sample

DISK = make_d64()


@pytest.fixture(autouse=True)
def disk_file(in_scratch_folder):
    save("disk.d64", DISK)


def good(result):
    return result["sectors"]["clean"] + result["sectors"]["recovered"]


def scp_turns(path):
    """{slot: the duration of each revolution}, by the published layout."""
    data = Path(path).read_bytes()
    offsets = struct.unpack_from("<168I", data, 16)
    return {slot: [struct.unpack_from("<I", data, at + 4 + 12 * n)[0] for n in range(data[5])]
            for slot, at in enumerate(offsets) if at}


def test_the_demo_disk_is_worn_but_reads_completely():
    assert good(report("read", "--device", "sim", "demo.d64")) == D64_SECTORS
    once = report("read", "--device", "sim", "once.d64", "--retries", "0", status=(0, 3))
    assert D64_SECTORS - 20 < once["sectors"]["clean"] < D64_SECTORS
    cbmflux("check", "demo.d64")
    cbmflux("extract", "demo.d64", "PRIMES", "--dir", "files")
    assert next(Path("files").iterdir()).read_bytes().startswith(b"2\r3\r5\r7\r11\r")


def test_the_real_capture_turns_at_360_rpm():
    result = report("read", "--device", f"sim:{sample('flux/1541-blank.scp')},rpm=360", "out.d64")
    assert Path("out.d64").read_bytes() == sample("sectors/1541-blank.d64").read_bytes()
    assert result["rpm"] == pytest.approx(360, abs=3)


def test_a_48_tpi_drive_without_an_index():
    assert report("read", "--device", "sim:disk.d64,tpi=48,index=0", "out.d64")["tpi"] == 48
    assert Path("out.d64").read_bytes() == DISK


def test_retries_win_back_worn_sectors_and_none_is_wrong():
    saved = []
    for retries in (0, 6):
        result = report("read", "--device", "sim:disk.d64,wear=0.5", "--tracks", "1-8", "--force",
                        "--retries", retries, "out.d64", status=(0, 3))
        image = Path("out.d64").read_bytes()
        errors = image[D64_SIZE:]
        assert all(block(image, track, sector) == block(DISK, track, sector)
                   for track in range(1, 9) for sector in range(21)
                   if errors[index(track, sector)] == 1)
        saved.append(good(result))
    assert saved[0] < saved[1]


def test_the_seed_alone_decides_the_flux_on_any_threads():
    def capture(seed, threads):
        cbmflux("read", "--device", f"sim:disk.d64,wear=0.3,seed={seed}", "--tracks", "1-2",
                "--threads", threads, "--force", "out.scp", status=(0, 3))
        return Path("out.scp").read_bytes()
    assert capture(1, 1) == capture(1, 8) != capture(2, 1)


@pytest.mark.parametrize("settings, slots", [("tpi=96,rpm=360", [68, 72]), ("tpi=48", [34, 36])])
def test_the_saved_surface_has_whole_turns_in_the_drives_slots(settings, slots):
    device = ("--device", "sim:new.scp," + settings, "--tpi", settings[4:6])
    cbmflux("write", "disk.d64", *device, "--tracks", "18")
    cbmflux("write", "disk.d64", *device, "--tracks", "19")
    assert scp_turns("new.scp") == {slot: [8000000, 8000000] for slot in slots}
    cbmflux("read", "out.d64", *device, "--tracks", "18-19", status=(0, 3))
    assert all(block(Path("out.d64").read_bytes(), track, sector) == block(DISK, track, sector)
               for track in (18, 19) for sector in range(19))


def test_reading_leaves_the_file_as_it_was():
    cbmflux("write", "disk.d64", "--device", "sim:new.scp", "--tracks", "1-2")
    before = Path("new.scp").stat()
    cbmflux("read", "out.d64", "--device", "sim:new.scp", "--tracks", "1", status=(0, 3))
    cbmflux("write", "disk.d64", "--device", "sim:new.scp,protect=1", status=1)
    after = Path("new.scp").stat()
    assert (before.st_ino, before.st_mtime_ns) == (after.st_ino, after.st_mtime_ns)


@pytest.mark.parametrize("name", ["other.d64", "disguised.scp", "absent.g64"])
def test_only_an_scp_is_written(name):
    if "absent" not in name:
        save(name, DISK)
    before = files_here()
    assert "SCP" in cbmflux("write", "disk.d64", "--device", "sim:" + name, status=1).stderr
    assert files_here() == before
    assert "absent" in name or Path(name).read_bytes() == DISK


def test_a_name_may_look_like_settings():
    save("side 1,rev=2.d64", DISK)
    result = report("read", "out.d64", "--device", "sim:side 1,rev=2.d64,rpm=360", "--tracks", "1",
                    status=(0, 3))
    assert good(result) == 21 and result["rpm"] == pytest.approx(360, abs=1)


@pytest.mark.parametrize("setting", ["rpm=0", "rpm=nan", "tpi=50", "wear=1.5", "wear=", "seed=-1",
                                     "index=yes", "speed=300"])
def test_a_bad_setting_is_wrong_usage(setting):
    assert setting in cbmflux("read", "out.d64", "--device", "sim:disk.d64," + setting,
                              status=2).stderr


def test_a_missing_file_is_named():
    assert "gone.scp" in cbmflux("read", "out.d64", "--device", "sim:gone.scp", status=1).stderr
    assert files_here() == ["disk.d64"]


def test_ctrl_c_in_real_time_keeps_what_every_thread_read():
    with subprocess.Popen([CBMFLUX, "read", "--device", "sim:disk.d64,realtime=1", "out.d64"],
                          stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("Track 4 "))
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.stderr.read()
    assert process.returncode == 1
    image = Path("out.d64").read_bytes()
    assert block(image, 3, 0) == block(DISK, 3, 0) and image[D64_SIZE + index(35, 0)] != 1
