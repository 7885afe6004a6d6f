"""What a restore must not bring back."""

from contextlib import closing

import pytest

from erpscreen.appliance.equipment.calibration import load_calibration, save_calibration
from erpscreen.appliance.records.backup import back_up
from erpscreen.appliance.records.errors import DeniedError
from erpscreen.appliance.records.store import DATABASE, Store
from erpscreen.appliance.simulation.rig import Rig, empty_chair
from erpscreen.appliance.web.accounts import Accounts
from erpscreen.appliance.web.tls import authority, certificate_file
from erpscreen.errors import BundleError, InputError
from erpscreen.model.registry import PACKAGED, ModelRegistry
from support import refusal, run
from support.bundles import PUBLIC, signed, variant
from support.records import add_visit


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "data")) as opened:
        yield opened


def restored(store, *options):
    store.close()
    return run(
        "restore", store.root.with_name("b.zip"), "--data", store.root, "--replace", *options
    )


def backed_up(store):
    back_up(store, store.root.with_name("b.zip"))


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_revoked_key_stays_revoked_and_its_model_does_not_run(store, is_damaged):
    models = ModelRegistry(store.root)
    key_id = models.trust_key(PUBLIC, "lab")
    models.install(signed(variant("2")), "x")
    backed_up(store)
    models.revoke_key(key_id)
    store.close()
    if is_damaged:
        (store.root / DATABASE).write_bytes(b"garbage" * 999)
    assert f"{key_id} stays revoked" in restored(store).stdout
    assert ModelRegistry(store.root).active().manifest.version != "2"
    with pytest.raises(InputError, match="revoked"):
        models.trust_key(PUBLIC, "lab")


def test_a_model_that_was_rolled_back_is_not_active_again(store):
    models = ModelRegistry(store.root)
    models.trust_key(PUBLIC, "lab")
    models.install(signed(variant("2")), "x")
    backed_up(store)
    models.rollback()
    assert "rolled back" in restored(store).stdout
    assert models.state().active == PACKAGED
    with pytest.raises(BundleError, match="rolled back"):
        models.install(signed(variant("2")), "x")


def test_no_old_account_password_token_or_certificate_lets_anyone_in(store):
    accounts = Accounts(store)
    accounts.save_user("admin", "administrator", "leaked password")
    accounts.save_user("left", "administrator", "another password")
    old_token, old_certificate = (
        accounts.new_push_token(),
        certificate_file(store.root).read_bytes(),
    )
    old_authority = authority(store.root).fingerprint
    backed_up(store)
    accounts.remove_user("left")
    accounts.save_user("admin", "administrator", "a new password")
    token = accounts.new_push_token()
    certificate_file(store.root).unlink()
    certificate_file(store.root)
    (store.root / "tls/authority.pem").write_text("damaged")
    assert '"kept": ["accounts", "push_token", "certificates"]' in restored(store, "--json").stdout
    with closing(Store(store.root)) as again:
        accounts = Accounts(again)
        assert list(accounts.users()) == ["admin"]
        assert accounts.sign_in("admin", "a new password", "here")
        with pytest.raises(DeniedError):
            accounts.sign_in("admin", "leaked password", "here")
        assert (accounts.is_push_token(token), accounts.is_push_token(old_token)) == (True, False)
    assert certificate_file(store.root).read_bytes() != old_certificate
    assert authority(store.root).fingerprint == old_authority


def test_louder_headphones_keep_their_own_calibration(store):
    with closing(Rig(empty_chair)) as rig:
        output = rig.headphones
    save_calibration(store, 95, output)
    backed_up(store)
    save_calibration(store, 115, output)
    assert "calibration stay" in restored(store).stdout
    with closing(Store(store.root)) as again:
        assert load_calibration(again).full_scale_db == 115
    elsewhere = run("restore", store.root.with_name("b.zip"), "--data", store.root.with_name("new"))
    assert "calibrate before any visit" in elsewhere.stdout


def test_deleted_visits_come_back_and_are_named(store):
    add_visit(store, "STAYS")
    erased = add_visit(store, "ERASED")
    backed_up(store)
    store.visits.delete(erased)
    said = restored(store).stdout
    assert "ERASED, visit 2" in said
    assert "STAYS" not in said


def test_a_mistyped_folder_does_not_pass_for_the_device(store, tmp_path):
    (tmp_path / "lab.pub").write_text(PUBLIC)
    trust = ("model", "trust", tmp_path / "lab.pub", "--data")
    assert str(store.root) in refusal(*trust, tmp_path / "dta")
    assert not (tmp_path / "dta").exists()
    for command in (("revoke", "0" * 16), ("rollback",), ("install", tmp_path / "lab.pub")):
        assert "no folder" in refusal("model", *command, "--data", tmp_path / "nowhere")
    assert "new, empty device" in run(*trust, tmp_path / "box1").stderr
    assert "new, empty device" in run(*trust, tmp_path / "box2").stderr
    assert run(*trust, store.root).stderr == ""
