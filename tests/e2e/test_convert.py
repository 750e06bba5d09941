"""convert and info on single disks: outputs, the summary, the report and the picture."""
import json
import os
import resource
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from disks import D64_SECTORS, D64_SIZE, damaged, files_here, make_d64, save
from harness import CBMFLUX, cbmflux, report, sample

DISK = make_d64()
ERRORS = {(1, 0): 0x02, (17, 1): 0x05, (30, 4): 0x09}
SVG = "{http://www.w3.org/2000/svg}"


@pytest.mark.parametrize("suffix", ["G64", "scp"])
def test_there_and_back(suffix):
    save("a disk.d64", DISK)
    cbmflux("convert", "a disk.d64", f"größe.{suffix}")
    os.rename(f"größe.{suffix}", "known-by-content.d80")
    done = cbmflux("convert", "known-by-content.d80", "back.D64")
    assert Path("back.D64").read_bytes() == DISK
    assert '"TEST DISK"' in done.stdout and "683 sectors: 683 clean" in done.stdout


def test_the_report_has_the_designed_fields():
    found = report("convert", save("in.d64", damaged(DISK, ERRORS)), "out.d64", status=3)
    assert (found["report_version"], found["disk"], found["status"]) == (1, "1541", 3)
    assert found["turns"] == found["drive_seconds"] == 0
    assert found["sectors"] == dict(total=683, clean=680, recovered=0, faulty=1, doubtful=1,
                                    missing=1)
    assert found["problems"] == [
        dict(track=1, sector=0, state="missing", dos_error=20, file=None, use="unused"),
        dict(track=17, sector=1, state="doubtful", dos_error=23, file="GAME", use="file"),
        dict(track=30, sector=4, state="faulty", dos_error=27, file=None, use="unused")]
    assert (found["inputs"], found["outputs"], found["error"]) == (["in.d64"], ["out.d64"], None)


def test_the_summary_says_what_the_damage_means():
    errors = {**ERRORS, **{(5, sector): 0x03 for sector in range(21)}, (1, 1): 0x02}
    lines = cbmflux("convert", save("in.d64", damaged(DISK, errors)), "out.d64",
                    status=3).stdout.splitlines()
    assert lines[2:6] == ["  track 1 sectors 0-1: missing, error 20, unused",
                          "  track 5: missing, error 21, unused",
                          '  track 17 sector 1: doubtful, error 23, in "GAME"',
                          "  track 30 sector 4: faulty, error 27, unused"]


def test_a_long_summary_is_cut_but_names_every_damaged_file():
    errors = {(track, sector): 5 for track in range(1, 18) for sector in range(1, 17, 2)}
    text = cbmflux("info", save("in.d64", damaged(DISK, errors))).stdout
    assert len(text.splitlines()) < 50 and "96 more" in text and 'Damaged file: "GAME"' in text


@pytest.mark.parametrize("when, errors, size", [
    ("auto", {}, D64_SIZE), ("always", {}, D64_SIZE + D64_SECTORS),
    ("auto", ERRORS, D64_SIZE + D64_SECTORS), ("never", ERRORS, D64_SIZE)])
def test_error_bytes(when, errors, size):
    image = damaged(DISK, errors)
    cbmflux("convert", f"--error-bytes={when}", save("in.d64", image), "out.d64",
            status=3 if errors else 0)
    assert Path("out.d64").read_bytes() == image[:size]


def test_inputs_are_merged():
    save("a.d64", damaged(DISK, ERRORS))
    save("b.d64", damaged(DISK, {(2, 2): 0x05}))
    cbmflux("convert", "a.d64", "b.d64", "out.d64")
    assert Path("out.d64").read_bytes() == DISK


def test_different_disks_are_not_merged():
    save("a.d64", DISK)
    save("b.d64", make_d64(seed=2, name=b"OTHER", disk_id=b"ZZ"))
    found = report("convert", "a.d64", "b.d64", "out.d64", status=1)
    assert found["error"] and found["outputs"] == []
    assert files_here() == ["a.d64", "b.d64"]


@pytest.mark.parametrize("name", ["out.d64", "out.json", "out.svg"])
def test_nothing_is_replaced_without_force(name):
    save("in.d64", DISK)
    save(name, b"precious")
    line = "convert in.d64 out.d64 --report out.json --map out.svg".split()
    assert "--force" in cbmflux(*line, status=1).stderr
    assert files_here() == ["in.d64", name] and Path(name).read_bytes() == b"precious"
    cbmflux(*line, "--force")
    assert Path(name).read_bytes() != b"precious"


@pytest.mark.parametrize("output", ["in.d64", "./in.d64", "soft.d64", "hard.d64",
                                    "out.d64 --report in.d64"])
def test_an_output_that_is_an_input_is_refused(output):
    image = damaged(DISK, ERRORS)
    save("in.d64", image)
    os.symlink("in.d64", "soft.d64")
    os.link("in.d64", "hard.d64")
    done = cbmflux("convert", "--force", "--error-bytes=never", "in.d64", *output.split(), status=1)
    assert "both an input and an output" in done.stderr
    assert Path("in.d64").read_bytes() == image


@pytest.mark.parametrize("line", ["set/t00.0.raw set/t02.0.raw", "set set/t00.0.raw"])
def test_a_stream_set_is_not_written_over_itself(line):
    save("set/t00.0.raw", b"precious")
    assert "both an input" in cbmflux("convert", "--force", *line.split(), status=1).stderr


def test_a_full_disk_harms_nothing():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100000, 100000))

    save("in.d64", DISK)
    save("out.d64", b"precious")
    assert "out.d64" in cbmflux("convert", "-f", "in.d64", "out.d64", status=1,
                                preexec_fn=limit).stderr
    assert files_here() == ["in.d64", "out.d64"] and Path("out.d64").read_bytes() == b"precious"


def test_an_input_that_shrinks_ends_with_a_message():
    cbmflux("convert", save("in.d64", DISK), "in.scp")
    with subprocess.Popen([CBMFLUX, "convert", "--threads=1", "in.scp", "/dev/stdin", "out.scp"],
                          stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(DISK)  # more than a pipe holds, so in.scp is open by its end
        os.truncate("in.scp", 0)
        _, said = process.communicate()
    assert process.returncode == 1 and b"shrank" in said and not Path("out.scp").exists()


@pytest.mark.parametrize("content", [b"", b"no disk image at all", DISK[:-1]],
                         ids=["empty", "foreign", "cut"])
def test_a_foreign_or_cut_file_is_named(content):
    assert "in.d64" in cbmflux("convert", save("in.d64", content), "out.g64", status=1).stderr
    assert files_here() == ["in.d64"]


@pytest.mark.parametrize("output", ["out.d64", "out.g64", "out.scp"])
def test_another_systems_disk_gives_no_image(output):
    done = cbmflux("convert", sample("flux/apple2-samples.scp.xz"), output, status=1)
    assert "no Commodore sectors" in done.stderr and not Path(output).exists()


def test_the_picture_has_every_sector_and_a_legend_that_needs_no_colour():
    cbmflux("info", save("in.d64", damaged(DISK, ERRORS)), "--map", "map.svg")
    picture = ElementTree.parse("map.svg").getroot()
    wedges = [path for path in picture.iter(SVG + "path") if path.get("class")]
    assert len({path.get("d") for path in wedges}) == D64_SECTORS
    assert [path[0].text for path in wedges if path.get("class") == "doubtful"] == [
        'track 17 sector 1: doubtful, error 23, in "GAME"']
    words = [text.text for text in picture.iter(SVG + "text")]
    for state, count in dict(clean=680, recovered=0, faulty=1, doubtful=1, missing=1).items():
        assert words[words.index(state) - 1] == str(count)
    swatches = [rect.get("fill") for rect in picture.findall(SVG + "rect")[1:]]
    assert len(set(swatches)) == 5 and sum("url" in fill for fill in swatches) == 3


def test_names_stay_text():
    image = make_d64(name=b"<A>&\"'\x1b[2J\x9b\x07", file=b"</TITLE>\x1b]0;\r\0")
    path = os.fsdecode(b"\x1b[31m\xff\n<b>.d64")
    save(path, damaged(image, ERRORS))
    done = cbmflux("info", path, "--map", "map.svg", "--report", "report.json")
    found = json.loads(Path("report.json").read_text())
    picture = ElementTree.parse("map.svg").getroot()
    for text in [*(done.stdout + done.stderr).split("\n"), found["name"], found["inputs"][0],
                 found["problems"][1]["file"], picture[0].text]:
        assert not any(ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in text)
    assert "<A>&" in picture[0].text and found["problems"][1]["file"].startswith("</TITLE>")


def test_info_tells_the_format_and_leaves_the_status_good():
    save("in.d64", damaged(DISK, ERRORS))
    assert "with error bytes" in cbmflux("info", "in.d64").stdout
    cbmflux("convert", save("good.d64", DISK), "good.scp")
    found = json.loads(cbmflux("info", "--json", "good.scp").stdout)
    assert (found["format"], found["level"], found["name"]) == ("scp", "flux", "TEST DISK")
    assert round(found["rpm"]) == 300 and found["unusual"] == []


def test_info_lists_what_is_unusual():
    found = json.loads(cbmflux("info", "--json", sample("gcr/tricks.g64")).stdout)
    traits = {(finding["track"], finding["trait"]) for finding in found["unusual"]}
    assert {(21, "no_sync"), (22, "killer"), (31.5, "half_track")} <= traits
    assert "track 31.5: " in cbmflux("info", sample("gcr/tricks.g64")).stdout
