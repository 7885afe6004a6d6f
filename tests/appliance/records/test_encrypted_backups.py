import shutil
from contextlib import closing
from datetime import UTC, datetime

import pytest

from erpscreen.appliance.records import restore
from erpscreen.appliance.records.backup import back_up
from erpscreen.appliance.records.stick_backups import KEPT, back_up_to_stick, is_due
from erpscreen.appliance.records.store import Store
from support import need, refusal, run
from support.documents import decrypted_zip
from support.power_cut import cuts

PASSPHRASE = "señora lamp orbit cactus"


def clinic(root, mark):
    """Return a store whose database and whose one recording both hold the mark."""
    store = Store(root)
    store.database.put("mark", mark)
    (root / "visits/000001").mkdir(parents=True)
    (root / "visits/000001/recording.bdf").write_text(mark * 999)
    return store


def marks(root):
    with closing(Store(root, create=False)) as store:
        return store.database.get("mark"), (root / "visits/000001/recording.bdf").read_text()[:9]


@pytest.fixture
def backup(tmp_path):
    need("gpg")
    clinic(tmp_path / "data", "SECRET-77").close()
    (tmp_path / "secret").write_text(f"{PASSPHRASE}\n")
    run(
        "backup",
        tmp_path / "b.gpg",
        "--data",
        tmp_path / "data",
        "--passphrase-file",
        tmp_path / "secret",
    )
    return tmp_path / "b.gpg"


def test_it_hides_everything_and_opens_with_gnupg_alone(backup, tmp_path):
    assert b"SECRET-77" not in backup.read_bytes()
    with decrypted_zip(backup.read_bytes(), PASSPHRASE, tmp_path) as archive:
        assert archive.read("visits/000001/recording.bdf").startswith(b"SECRET-77")


def test_it_restores_with_the_passphrase_however_that_was_saved(backup, tmp_path):
    (tmp_path / "secret").write_text("sen\u0303ora lamp orbit cactus \r\n", "utf-16")
    run("restore", backup, "--data", tmp_path / "new", "--passphrase-file", tmp_path / "secret")
    assert marks(tmp_path / "new") == ("SECRET-77", "SECRET-77")


def test_a_wrong_passphrase_or_a_damaged_file_changes_nothing(backup, tmp_path):
    clinic(tmp_path / "new", "AS-IT-WAS").close()
    command = ("restore", backup, "--data", tmp_path / "new", "--replace")
    assert "is encrypted; give its passphrase" in refusal(*command)
    (tmp_path / "wrong").write_text("some other words")
    assert "does not open b.gpg" in refusal(*command, "--passphrase-file", tmp_path / "wrong")
    whole = backup.read_bytes()
    for damaged in (whole[:-30], whole[:-1] + bytes([whole[-1] ^ 1])):
        backup.write_bytes(damaged)
        assert "not a whole" in refusal(*command, "--passphrase-file", tmp_path / "secret")
    assert marks(tmp_path / "new") == ("AS-IT-WAS", "AS-IT-WAS")


def test_a_stick_keeps_the_backups_of_seven_days_and_nothing_else_is_touched(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "erpscreen.appliance.records.stick_backups.back_up",
        lambda _, path, __: path.write_text("x"),
    )
    stick = tmp_path / "stick"
    stick.mkdir()
    others = {"holiday.jpg", "erpscreen-zzzzzz-0001-2020-01-01.zip.gpg"}
    for name in others:
        (stick / name).touch()
    with closing(Store(tmp_path / "data")) as store:
        for day in range(1, 11):
            store.clock.confirm(datetime(2031, 5, day, 9, tzinfo=UTC))
            assert is_due(store, stick)
            for _ in range(2):
                back_up_to_stick(store, stick, PASSPHRASE)
            assert not is_due(store, stick)
    names = {path.name for path in stick.iterdir()}
    assert sorted(int(name[-10:-8]) for name in names - others) == sorted(
        2 * [*range(11 - KEPT, 11)]
    )
    assert names > others


def test_a_power_cut_at_each_write_of_a_restore_leaves_the_old_data_or_the_new(tmp_path):
    with closing(clinic(tmp_path / "source", "THE-NEWER")) as store:
        back_up(store, tmp_path / "b.zip")
    clinic(tmp_path / "data", "THE-OLDER").close()
    script = (
        "from pathlib import Path; from erpscreen.appliance.records.restore import restore\n"
        f"restore(Path({str(tmp_path / 'b.zip')!r}), Path(sys.argv[1]), replace=True); print('done')"
    )
    seen = set()
    for folder, printed in cuts(script, tmp_path / "data", tmp_path):
        for scratch in folder.glob(".scratch-*"):
            shutil.rmtree(scratch)
        restore.finish(folder)
        in_database, in_recording = marks(folder)
        assert in_database == in_recording
        assert in_database == "THE-NEWER" or not printed
        if in_database == "THE-NEWER":
            assert [marks(aside) for aside in restore.replaced_data(folder)] == [("THE-OLDER",) * 2]
        seen.add(in_database)
    assert seen == {"THE-OLDER", "THE-NEWER"}
