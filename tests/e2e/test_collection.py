"""convert --to: whole collections."""
import gzip
import json
import os
import shutil
from pathlib import Path

from disks import damaged, files_here, make_d64, save
from harness import cbmflux, report, sample

ONE, TWO = make_d64(seed=1), make_d64(seed=2)
TO_D64 = ("convert", "--to", "d64", "--dir", "out")


def outputs():
    return {name[4:]: Path(name).read_bytes() for name in files_here() if name.startswith("out/")}


def results(found):
    return {entry["file"]: entry["result"] for entry in found["files"]}


def test_folders_are_walked_past_bad_files():
    save("in/a broken.scp", b"SCP cut short")
    save("in/deep/er/Größe 1.D64", ONE)
    save("in/packed.d64.gz", gzip.compress(TWO))
    save("in/no suffix", ONE)
    save("in/worn.d64", damaged(ONE, {(3, 3): 5}))
    save("in/notes.txt", b"no image")
    save("in/._hidden.d64", b"no image")
    os.symlink("..", "in/deep/loop")
    os.mkfifo("in/pipe.scp")
    done = cbmflux(*TO_D64, "in", "--report", "all.json", status=1)
    assert outputs() == {"deep/er/Größe 1.d64": ONE, "packed.d64": TWO, "no suffix.d64": ONE,
                         "worn.d64": damaged(ONE, {(3, 3): 5})}
    assert done.stdout.splitlines()[-1] == "3 good, 1 damaged, 1 failed, 0 skipped"
    found = json.loads(Path("all.json").read_text())
    assert results(found)["in/a broken.scp"] == "failed" and found["files"][0]["error"]
    assert found["files"][-1]["problems"][0]["track"] == 3


def test_damage_alone_gives_status_3():
    cbmflux(*TO_D64, save("worn.d64", damaged(ONE, {(3, 3): 5})), save("good.d64", ONE), status=3)


def test_what_is_done_is_skipped_and_stays_in_the_report():
    save("in/one.d64", ONE)
    cbmflux(*TO_D64, "in", "--report", "all.json")
    save("out/one.d64", b"edited since")
    save("in/two.d64", TWO)
    assert "1 good, 0 damaged, 0 failed, 1 skipped" in cbmflux(*TO_D64, "in", "--report",
                                                               "all.json").stdout
    assert outputs() == {"one.d64": b"edited since", "two.d64": TWO}
    assert results(json.loads(Path("all.json").read_text())) == {"in/one.d64": "good",
                                                                 "in/two.d64": "good"}
    cbmflux(*TO_D64, "in", "--force")
    assert outputs()["one.d64"] == ONE


def test_another_file_is_not_taken_for_the_report():
    save("all.json", b'{"files": []}')
    cbmflux(*TO_D64, save("one.d64", ONE), "--report", "all.json", status=1)
    assert Path("all.json").read_bytes() == b'{"files": []}' and not outputs()


def test_inputs_of_one_name_get_different_outputs():
    save("a/game.d64", ONE)
    cbmflux("convert", save("b/GAME.d64", TWO), "a/game.g64")
    cbmflux(*TO_D64, "a", "b")
    assert outputs() == {"game.d64.d64": ONE, "game.g64.d64": TWO, "GAME.d64-2.d64": TWO}


def test_results_are_not_taken_for_inputs():
    cbmflux("convert", save("in/one.d64", ONE), "in/game.g64")
    for folder in ["in/out", "in"]:
        line = ("convert", "--to", "d64", "--dir", folder, "in")
        cbmflux(*line)
        after_first = files_here()
        cbmflux(*line)
        assert files_here() == after_first
        shutil.rmtree("in/out", ignore_errors=True)
    assert files_here() == ["in/game.d64", "in/game.g64", "in/one.d64"]


def test_force_does_not_replace_an_input():
    cbmflux("convert", save("other.d64", TWO), "game.g64")
    save("game.d64", ONE)
    done = cbmflux("convert", "--to", "d64", "--force", "game.g64", "game.d64", status=1)
    assert "both an input and an output" in done.stdout and Path("game.d64").read_bytes() == ONE


def test_a_stream_set_is_one_input():
    shutil.copytree(sample("flux/1541-blank-kryoflux"), "in/blank")
    blank = sample("sectors/1541-blank.d64").read_bytes()
    for paths in [["in"], ["in/blank/"], sorted(Path("in/blank").iterdir())]:
        assert len(report(*TO_D64, "--force", *paths)["files"]) == 1
        assert outputs() == {"blank.d64": blank}


def test_an_empty_folder_or_a_missing_file_fails():
    os.mkdir("in")
    assert "no capture or disk image" in cbmflux(*TO_D64, "in", status=1).stderr
    assert results(report(*TO_D64, "absent.scp", status=1)) == {"absent.scp": "failed"}


def test_any_number_of_threads_gives_the_same_files_and_report():
    for seed in range(6):
        save(f"in/{seed}.d64", damaged(make_d64(seed), {(17, 1): 5}))
    runs = []
    for threads in [1, 8]:
        found = report("convert", "--to", "g64,d64", "--dir", "out", "--threads", threads, "in",
                       status=3)
        runs.append((found, outputs()))
        shutil.rmtree("out")
    assert runs[0] == runs[1] and len(runs[0][1]) == 12
