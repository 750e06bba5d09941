"""ls, extract, insert and check on healthy disks, ours and other people's."""
import gzip
from pathlib import Path

import pytest

from dos_images import (DISK, dos, extracted, files_in, findings, listing, make, needs, noise,
                        vlir_cvt)
from harness import cbmflux, run, sample

FREE = {"d64": 664, "d67": 670, "d71": 1328, "d80": 2052, "d82": 4133, "d60": 19441, "d90": 29162}
HEALTHY = {"1541-blank.d64": 0, "8050-formatted.d80": 0, "8050-rel.d80": 1, "c1541-2040.d67": 1,
           "cbm2-burnin.d80": 3, "filleddk.d82": 13, "geos-convert.d64": 1, "rpm.d64": 6,
           "scan35.d71": 1, "scan42.d64": 1, "sfd1001-demo.d82": 23}
FAULTY = ["relfiles.d64", "scan35err.d64", "scan40err.d64", "damaged-068a.d82", "damaged-068c.d82"]
ASSORTED = {"game.prg": noise(50000), "exact.seq": noise(508, 1), "one.usr": b"1",
            "data~r100.rel": noise(40000, 2), "notes.cvt": vlir_cvt()}


@pytest.mark.parametrize("suffix", FREE)
def test_each_type_formats_and_gives_files_back(suffix):
    image = Path("disk." + suffix)
    make({}, image)
    assert cbmflux("ls", image).stdout.endswith(f"\n{FREE[suffix]} blocks free.\n")
    assert "no faults" in cbmflux("check", image).stdout
    files = {**ASSORTED, "empty~locked.seq": b"", "game~2.prg": b"again", "%C1%2F.prg": b"odd"}
    make(files, image)
    assert findings(image, status=0) == set()
    assert extracted(image) == files


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_sample_goes_out_and_back(name):
    image, copy = sample("sectors/" + name), Path(name)
    cbmflux("check", image)
    paths = cbmflux("extract", image).stdout.splitlines()
    files = {path: Path(path).read_bytes() for path in paths}
    assert len(files) == HEALTHY[name]
    make(files, copy)
    assert extracted(copy) == files

    def entries(disk):
        return [(file["name_hex"], file["type"], file["blocks"], file["record_length"],
                 file["geos"], file["locked"]) for file in listing(disk)["files"]]
    assert entries(copy) == entries(image)


@pytest.mark.parametrize("name", FAULTY)
def test_a_faulty_sample_lists_and_fails_the_check(name):
    image = sample("sectors/" + name)
    assert cbmflux("ls", image).stdout.endswith(" blocks free.\n")
    cbmflux("check", image, status=3)


def test_the_rel_sample_keeps_its_record_length():
    files = extracted(sample("sectors/8050-rel.d80"))
    assert list(files) == ["file~r129.rel"]
    assert len(files["file~r129.rel"]) % 129 == 0 and len(files["file~r129.rel"]) > 616 * 254


@pytest.mark.parametrize("name", ["gcr/rpm.g64", "flux/rpm-gw.scp.xz", "flux/rpm.p64"])
def test_tracks_and_flux_list_and_extract(name):
    sectors = sample("sectors/rpm.d64")
    assert cbmflux("ls", sample(name)).stdout == cbmflux("ls", sectors).stdout
    assert extracted(sample(name)) == extracted(sectors)


def test_the_listing_looks_like_a_commodores():
    make({"game.prg": noise(3000), "%C1%D3%5C~locked.seq": b"1", "notes.cvt": vlir_cvt()})
    assert cbmflux("ls", DISK).stdout.splitlines() == [
        '0 "TEST            " 01 2A',
        '12   "GAME"             PRG',
        '1    "♠♥£"              SEQ<',
        '6    "Notes"            USR',
        '645 blocks free.']
    assert '"AS£"              seq<' in cbmflux("ls", DISK, "--lowercase").stdout
    found = listing()
    assert [found[key] for key in ("disk", "name", "id", "dos_type", "blocks_free")] == [
        "1541", "TEST", "01", "2A", 645]
    assert found["files"][1] == {
        "name": "♠♥£", "name_hex": "c1d35c", "type": "SEQ", "blocks": 1, "closed": True,
        "locked": True, "track": 17, "sector": 3, "record_length": None, "geos": False,
        "host_name": "%C1%D3%5C~locked.seq"}


def test_extract_takes_wildcards():
    make(ASSORTED)
    assert set(extracted(DISK, "G*", "?n?")) == {"game.prg", "one.usr"}
    assert set(extracted(DISK, "*=s", "notes", "data~r100.rel")) == {
        "exact.seq", "notes.cvt", "data~r100.rel"}
    assert "no file matches 'gam'" in cbmflux("extract", DISK, "one", "gam", status=1).stderr
    assert not Path("one.usr").exists()


def test_insert_takes_wildcards_and_replaces_only_by_force():
    make({"a.prg": b"old"})
    Path("a.prg").write_bytes(b"new")
    Path("b.prg").write_bytes(b"b")
    before = DISK.read_bytes()
    assert "--force" in cbmflux("insert", DISK, "b.prg", "a.prg", status=1).stderr
    assert "same name" in cbmflux("insert", DISK, "a.prg", "in/a.prg", "-f", status=1).stderr
    assert DISK.read_bytes() == before
    cbmflux("insert", DISK, "?.prg", "--force")
    assert extracted() == {"a.prg": b"new", "b.prg": b"b"}


def test_extract_replaces_only_by_force():
    make({"a.prg": b"a", "b.prg": b"b"})
    Path("b.prg").write_bytes(b"mine")
    assert "--force" in cbmflux("extract", DISK, status=1).stderr
    assert Path("b.prg").read_bytes() == b"mine" and not Path("a.prg").exists()
    assert cbmflux("extract", DISK, "--force").stdout == "a.prg\nb.prg\n"
    assert Path("b.prg").read_bytes() == b"b"


@pytest.mark.parametrize("name, cause", [
    ("x.rel", "record length"), ("x~r255.rel", "record length"), ("x.cvt", "CVT"),
    ("é.prg", "PETSCII"), ("absent.prg", "absent.prg")])
def test_a_file_that_cannot_be_stored_changes_nothing(name, cause):
    make({})
    before = DISK.read_bytes()
    for path in {"good.prg", name} - {"absent.prg"}:
        Path(path).write_bytes(b"content")
    assert cause in cbmflux("insert", DISK, "good.prg", name, status=1).stderr
    assert DISK.read_bytes() == before


def test_only_a_plain_sector_image_is_changed():
    make({"a.prg": b"a"})
    cbmflux("convert", DISK, "disk.g64")
    Path("disk.d64.gz").write_bytes(gzip.compress(DISK.read_bytes()))
    for image, remedy in (Path("disk.g64"), "convert"), (Path("disk.d64.gz"), "unpack"):
        before = image.read_bytes()
        assert remedy in cbmflux("insert", image, "in/a.prg", "-f", status=1).stderr
        assert dos("I", "S:*", image=image, status=3)[1].startswith("26,")
        assert image.read_bytes() == before


def cbmconvert_extracts(image):
    Path("peer").mkdir()
    run("cbmconvert", "-N", "-d", Path(image).resolve(), cwd="peer")
    return sorted(files_in("peer").values())


@needs("cbmconvert")
@pytest.mark.parametrize("name", ["rpm.d64", "geos-convert.d64", "scan35.d71"])
def test_cbmconvert_extracts_the_same_from_a_sample(name):
    image = sample("sectors/" + name)
    assert cbmconvert_extracts(image) == sorted(extracted(image).values())


@needs("cbmconvert")
@pytest.mark.parametrize("suffix", ["d64", "d71"])
def test_cbmconvert_extracts_the_same_from_a_disk_that_we_filled(suffix):
    image = Path("disk." + suffix)
    make(ASSORTED, image)
    files = {**ASSORTED, "rest.prg": noise(listing(image)["blocks_free"] * 254, 9)}
    make(files, image)
    assert listing(image)["blocks_free"] == 0
    assert cbmconvert_extracts(image) == sorted(files.values())


@needs("cbmconvert")
def test_we_read_the_rel_and_geos_files_that_cbmconvert_writes():
    Path("data,l64").write_bytes(ASSORTED["data~r100.rel"])
    Path("notes,p").write_bytes(vlir_cvt())
    run("cbmconvert", "-D4", DISK, "-n", "data,l64", "notes,p")
    assert findings(status=0) == set()
    assert extracted() == {name: ASSORTED[name] for name in ("data~r100.rel", "notes.cvt")}


@needs("cc1541")
@pytest.mark.parametrize("image, options, total", [
    ("disk.d64", [], 664), ("disk.d64", ["-4"], 749), ("disk.d64", ["-5"], 749),
    ("disk.d71", [], 1328)])
def test_we_read_what_cc1541_writes(image, options, total):
    files = {"small.seq": noise(300), "big.prg": noise((total - 12) * 254, 1)}
    for name, content in files.items():
        Path(name).write_bytes(content)
    run("cc1541", "-q", *options, "-f", "small", "-T", "SEQ", "-w", "small.seq",
        "-f", "----", "-T", "DEL", "-L", "-f", "big", "-w", "big.prg", image)
    assert listing(image)["blocks_free"] == 10
    assert findings(image, status=0) <= {("misplaced_counts", None)}
    assert extracted(image) == files
    dos("S:BIG", "V", image=image)
    assert findings(image, status=0) == set()
    assert listing(image)["blocks_free"] == total - 2
