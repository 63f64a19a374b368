"""The SQLite store."""

import random
import shutil
import sqlite3
import sys
from pathlib import Path

import pytest

from edgecov import CameraType, Terrain
from edgecov.errors import ConfigError
from edgecov.gateway.common.records import EditsRecord, Records, SiteRecord
from edgecov.gateway.runtime.store import Store
from tests.support.bench import Bench, square
from tests.support.process import Process

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "state-1"


@pytest.fixture
def notices():
    return []


@pytest.fixture
def store(tmp_path, notices):
    return Store(shutil.copytree(FORMAT_1, tmp_path / "state"), "default", notices.append)


def test_format_1_is_still_read(store, notices):
    bench = Bench()
    bench.stored = store.load()
    bench.restart()
    assert (notices, bench.events("notice")) == ([], [])
    assert [bench.status[key] for key in ("nodes", "confirmed", "stuck", "lost", "paused")] == [
        3,
        2,
        1,
        1,
        True,
    ]
    assert bench.plan["targets"] == {"gate": 350, "jammed": 200, "wall": 90}
    edits = bench.request("get-edits")["data"]
    assert ([each["name"] for each in edits["features"]], edits["pins"]) == (["yard", "van"], {"gate": 350})
    gate = bench.request("get-node", node="gate")["data"]
    assert (gate["lat"], gate["lon"], gate["pan_min"], gate["pan_max"]) == (60.17, 24.94, 300, 60)
    assert bench.request("add-region", id="yard-1")["data"] == {"name": "yard"}


@pytest.mark.parametrize("fixture", ["state-1", "state-1-poses"])
@pytest.mark.parametrize("whole", [False, True])
def test_format_1_becomes_format_2_at_the_first_save_and_loses_nothing(fixture, whole, tmp_path):
    store = Store(shutil.copytree(FORMAT_1.with_name(fixture), tmp_path / "state"), "default", pytest.fail)
    before, records = store.path.read_bytes(), store.load()
    assert store.path.read_bytes() == before
    store.save(records if whole else Records(site=records.site))
    assert int.from_bytes(store.path.read_bytes()[60:64]) == 2
    assert store.load() == records


def test_format_2_is_still_read(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("state-2"), tmp_path / "state")
    kind = CameraType(range=40, fov=60, vfov=36, height=6, fov_min=30, tilt_min=-45, tilt_max=20)
    bench = Bench(square(100, terrain=Terrain.flat()), types={"ptz": kind})
    bench.stored = Store(folder, "default", pytest.fail).load()
    bench.restart()

    def told(node, *keys):
        return [bench.request("get-node", node=node)["data"][key] for key in keys]

    assert [bench.status[key] for key in ("nodes", "stuck", "lost", "paused")] == [3, 1, 1, True]
    assert bench.events("moved") == bench.events("notice") == []
    assert told("mast", "x", "y", "fov_min", "fov_max", "height", "azimuth_error") == [0, 0, 30, 60, 6, 3]
    assert told("mast", "pin", "target", "target_tilt", "target_fov") == [40, 40, -12, 45]
    assert told("wall", "fixed", "azimuth", "state") == [True, 90, "confirmed"]
    assert told("jammed", "pan_min", "pan_max", "state") == [100, 300, "stuck"]
    assert 0 < told("jammed", "position_error")[0] < 3
    assert [each["name"] for each in bench.request("get-edits")["data"]["features"]] == ["yard"]
    bench.request("release", node="mast")
    assert told("mast", "target") == [bench.plan["targets"]["mast"]] != [40]


def test_the_optional_keys_of_format_2_are_still_read(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("state-2-looks"), tmp_path / "state")
    bench = Bench(square(100))
    bench.stored = records = Store(folder, "default", pytest.fail).load()
    bench.restart()
    assert [edit.what for edit in records.edits.history] == ["add-region 'yard'", "pin 'b'", "release 'b'"]
    edits = bench.request("get-edits")["data"]
    (look,), (yard,) = edits["looks"], edits["features"]
    assert (look["name"], look["x"], look["cameras"][0]["node"], yard["frame"]) == ("gate", 30, "a", "local")
    assert 3000 < look["expires_in"] < 3600
    assert bench.request("get-node", node="a")["data"]["target"] == 90
    assert bench.request("pin", id=1, node="b", azimuth=10)["ok"]
    assert bench.request("get-edits")["data"]["pins"] == {}
    bench.request("remove-look", name="gate")
    assert bench.request("get-node", node="a")["data"]["target"] == records.edits.returns["a"][0] != 90


def test_the_keys_of_tours_and_presets_are_still_read(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("state-2-tours"), tmp_path / "state")
    bench = Bench(square(100))
    bench.stored = records = Store(folder, "default", pytest.fail).load()
    bench.restart()
    free, listed = (bench.request("get-node", node=name)["data"] for name in ("free", "listed"))
    assert [stop["azimuth"] for stop in free["tour"]] == [stop[0] for stop in records.nodes["free"].tour]
    assert (len(free["tour"]), free["dwell"], free["state"]) == (3, 2, "confirmed")
    assert (listed["target_preset"], len(listed["presets"])) == ("shed", 3)
    bench.request("release", node="listed")
    assert (
        len(bench.request("get-node", node="listed")["data"]["tour"])
        == len(records.edits.tours["listed"])
        == 2
    )


def test_a_standbys_edits_are_stored_with_or_without_an_earlier_store(store, tmp_path):
    records, new = store.load(), Store(tmp_path / "new", "default", pytest.fail)
    edits = records.edits.model_copy(update={"saved_at": 5.0})
    for each in (store, new):
        each.save(Records(edits=edits))
    assert (store.load().nodes, store.load().edits, new.load().edits) == (records.nodes, edits, edits)


def test_what_is_saved_in_parts_is_loaded_whole(store):
    records = store.load()
    store.save(Records({"gate": None, "ä'; --": records.nodes["wall"]}))
    records.nodes["ä'; --"] = records.nodes["wall"]
    del records.nodes["gate"]
    assert store.load() == records


def test_any_damage_is_survived(store, notices):
    sound, rng = store.path.read_bytes(), random.Random(0)
    used = [index for index, byte in enumerate(sound) if byte and not 60 <= index < 64]
    for round_ in range(150):
        damaged = bytearray(sound if round_ % 10 else sound[: rng.randrange(1, len(sound))])
        for index in rng.sample(used, 2):
            damaged[index % len(damaged)] = rng.randrange(256)
        store.path.write_bytes(damaged)
        bench = Bench()
        bench.stored = store.load()
        bench.restart()
    assert len(notices) > 100
    assert len(list(store.path.parent.glob("*.corrupt-*"))) == 5


def test_damage_while_running_is_set_aside_and_written_afresh(store, notices):
    records = store.load()
    store.path.write_bytes(b"?" * 5000)
    with pytest.raises(OSError, match="not a database"):
        store.save(records)
    with pytest.raises(OSError, match="gone"):
        store.save(Records())
    store.save(records)
    assert (store.load(), len(notices)) == (records, 1)


def test_a_store_cut_to_nothing_gets_the_notice_of_a_corrupt_one(store, notices):
    store.path.write_bytes(b"")
    assert store.load() == Records()
    assert "is corrupt (it is empty)" in notices[0]
    assert [path.name for path in store.path.parent.iterdir()] == ["default.sqlite.corrupt-1"]


def test_a_first_save_that_fails_leaves_no_empty_store(store, notices, monkeypatch):
    records = store.load()
    store.path.unlink()
    with monkeypatch.context() as patch:
        patch.setattr("edgecov.gateway.runtime.store._write", lambda *_: sys.exit())
        with pytest.raises(SystemExit):
            store.save(records)
    assert (store.load(), notices) == (Records(), [])
    store.save(records)
    assert (store.load(), list(store.path.parent.iterdir())) == (records, [store.path])


def test_a_newer_format_or_a_file_for_a_folder_is_refused(store):
    database = sqlite3.connect(store.path)
    database.execute("PRAGMA user_version = 3")
    database.close()
    with pytest.raises(ConfigError, match="format 3"):
        store.load()
    with pytest.raises(ConfigError, match="not a folder"):
        Store(store.path, "default", print)


WRITER = """
import itertools, pathlib, sys
from edgecov.gateway.runtime.store import Store
store = Store(pathlib.Path(sys.argv[1]), "default", print)
records = store.load()
node = next(iter(records.nodes.values()))
for seq in itertools.count():
    records.nodes = dict.fromkeys(map(str, range(2000)), node.model_copy(update={"seq": seq}))
    store.save(records)
    print("saved")
"""


def test_a_kill_in_the_middle_of_a_save_leaves_the_last_whole_one(store, notices, tmp_path):
    journal = store.path.with_name("default.sqlite-journal")
    for _ in range(2):
        with Process(tmp_path, store.path.parent, program=("-c", WRITER)) as writer:
            writer.wait_for("saved")
            while writer.running and not journal.exists():
                pass
        nodes = store.load().nodes
        assert (len(nodes), len({node.seq for node in nodes.values()}), notices) == (2000, 1, [])


def test_a_site_that_is_new_to_the_folder_says_whose_state_it_leaves_unused(tmp_path):
    notices = []
    Store(tmp_path, "old name", notices.append).load()
    Store(tmp_path, "old name", notices.append).save(Records({}, SiteRecord(), EditsRecord(), whole=True))
    for site in ("old name", "new"):
        Store(tmp_path, site, notices.append).load()
    (notice,) = notices
    assert "has those of 'old name'" in notice
    assert f"`mv {tmp_path}/old%20name.sqlite {tmp_path}/new.sqlite`" in notice
