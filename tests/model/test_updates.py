"""One test for each way in which an update could harm a device."""

import zipfile

import onnx
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from erpscreen import BundleError, InputError
from erpscreen.model import bundle as bundles
from erpscreen.model.pinned import PACKAGED_SHA256
from erpscreen.model.registry import ModelRegistry, bundles_on_usb
from support import refusal, run, run_json
from support.bundles import PUBLIC, signed, variant
from support.power_cut import cuts
from support.signals import scalp_eeg, write_edf


@pytest.fixture
def registry(tmp_path):
    made = ModelRegistry(tmp_path)
    made.key_id = made.trust_key(PUBLIC, "lab")
    return made


def refused(registry, content, message):
    before = registry.active().sha256
    with pytest.raises(BundleError, match=message):
        registry.install(content, "new.bundle")
    assert registry.active().sha256 == before


def test_the_packaged_bundle_is_trusted_by_its_pinned_hash(registry, monkeypatch, tmp_path):
    assert registry.active().sha256 == PACKAGED_SHA256
    (tmp_path / "swapped.bundle").write_bytes(variant())
    monkeypatch.setattr(
        "erpscreen.model.registry.packaged_path", lambda: tmp_path / "swapped.bundle"
    )
    with pytest.raises(BundleError, match="not the packaged model"):
        ModelRegistry(tmp_path).active()


def test_unsigned(registry):
    refused(registry, variant(), "is not signed")


def test_unknown_key(registry):
    refused(registry, signed(variant(), Ed25519PrivateKey.generate()), "unknown key")


def test_revoked_key(registry):
    registry.install(signed(variant("2")), "x")
    registry.revoke_key(registry.key_id)
    assert registry.active().sha256 == PACKAGED_SHA256
    refused(registry, signed(variant("3")), "revoked key")
    with pytest.raises(InputError, match="final"):
        registry.trust_key(PUBLIC, "again")


def test_screen_warns_when_the_active_model_has_been_set_aside(registry, tmp_path, monkeypatch):
    monkeypatch.setenv("ERPSCREEN_DATA", str(tmp_path))
    write_edf(tmp_path / "rest.edf", scalp_eeg())
    registry.install(signed(variant("2")), "x")
    assert "revoked" not in run("screen", tmp_path / "rest.edf").stderr
    registry.revoke_key(registry.key_id)
    assert "revoked" in run("screen", tmp_path / "rest.edf").stderr


@pytest.mark.parametrize("at", [65, 70, 200, -1, None])
def test_altered(registry, at):
    content = bytearray(signed(variant()))
    if at is None:
        content += b"\0"
    else:
        content[at] = content[at] - 1 if content[at] else 1
    refused(registry, bytes(content), "altered|cut short" if at == 65 else "altered")


def test_nothing_is_parsed_before_it_is_verified(registry, monkeypatch):
    registry.active()
    monkeypatch.setattr(zipfile, "ZipFile", lambda *_: pytest.fail("parsed"))
    refused(registry, signed(b"PK\3\4")[:-1] + b"x", "altered")
    refused(registry, b"PK\3\4", "not signed")


@pytest.mark.parametrize("keep", [30, 100, -1])
def test_cut(registry, keep):
    refused(registry, signed(variant())[:keep], "cut short")


def test_oversized(registry, tmp_path):
    with (tmp_path / "huge.bundle").open("wb") as file:
        file.truncate(bundles.MAX_BUNDLE_BYTES + 1)
    assert "limit" in refusal("model", "install", tmp_path / "huge.bundle", "--data", tmp_path)
    bomb = variant(members={"padding.onnx": bytes(bundles.MAX_BUNDLE_BYTES)})
    refused(registry, signed(bomb), "unpacks to more than")


@pytest.mark.parametrize("version", ["1.9", "2.0.0"])
def test_older_version(registry, version):
    registry.install(signed(variant("2")), "x")
    refused(registry, signed(variant(version)), "not newer")


@pytest.mark.parametrize("name", ["../escape.onnx", "/etc/escape", "..\\escape"])
def test_paths_outside_the_bundle(registry, name):
    refused(registry, signed(variant(members={name: b"x"})), "path outside")


def test_onnx_with_external_data(registry, bundle):
    model = onnx.load_from_string(bundle.networks["panel-0.onnx"])
    onnx.external_data_helper.set_external_data(model.graph.initializer[0], "weights.bin")
    refused(
        registry,
        signed(variant(networks={"panel-0.onnx": model.SerializeToString()})),
        "other files",
    )


def test_an_unknown_recipe(registry):
    newer = variant(change=lambda m: m["design"]["analysis"]["rest"].update(ica=True))
    refused(registry, signed(newer), "recipe that this release does not know")


def test_an_unknown_format_version(registry):
    refused(
        registry, signed(variant(change=lambda m: m.update(format_version=4))), "bundle format 4"
    )


def test_a_simulated_bundle_for_real_use(registry, tmp_path):
    content = signed(variant(change=lambda m: m.update(simulated=True)))
    refused(registry, content, "SIMULATED")
    assert ModelRegistry(tmp_path, simulated=True).install(content, "x")[1]
    assert registry.active().sha256 == PACKAGED_SHA256


def test_wrong_known_answers(registry):
    def spoil(manifest):
        manifest["networks"]["panel-0.onnx"]["known_output"][0][0][0] += 1e-3

    refused(registry, signed(variant(change=spoil)), "wrong answers")


def test_a_runtime_that_crashes_takes_only_the_child_with_it(registry, tmp_path, monkeypatch):
    (tmp_path / "onnxruntime.py").write_text(
        "import os, signal; os.kill(os.getpid(), signal.SIGILL)"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    refused(registry, signed(variant()), "crashes ONNX Runtime")


def test_a_network_that_is_not_the_one_listed(tmp_path):
    (tmp_path / "x.bundle").write_bytes(variant(members={"panel-0.onnx": b"other"}))
    with pytest.raises(BundleError, match="does not hold the networks"):
        bundles.load_bundle(tmp_path / "x.bundle")


def test_a_damaged_active_model_falls_back_to_the_previous(registry, tmp_path):
    registry.install(signed(variant("2")), "x")
    registry.install(signed(variant("3")), "x")
    registry.active().path.write_bytes(registry.active().path.read_bytes()[:5000])
    restarted = ModelRegistry(tmp_path, careful=True)
    assert restarted.active().manifest.version == "2"
    assert "cut short" in restarted.problems[0]


def test_install_is_safe_to_repeat_and_does_not_undo_a_rollback(registry):
    content = signed(variant("2"))
    assert [registry.install(content, "x")[1] for _ in range(2)] == [True, False]
    assert registry.rollback().sha256 == PACKAGED_SHA256
    refused(registry, content, "was rolled back")
    assert registry.rollback().manifest.version == "2"


def test_keys_rotate_from_the_command_line(tmp_path, monkeypatch):
    monkeypatch.setenv("ERPSCREEN_DATA", str(tmp_path / "device"))
    monkeypatch.setenv("ERPSCREEN_KEY_PASSPHRASE", "a long secret")
    train, stick = {"module": "erpscreen_train"}, tmp_path / "media" / "usb-sda1"
    stick.mkdir(parents=True)
    ids = []
    for version, name in (("2", "old"), ("3", "new")):
        (stick / "m.bundle").write_bytes(variant(version))
        ids.append(run_json("keygen", tmp_path / f"{name}.key", **train)[0]["id"])
        run("sign", stick / "m.bundle", "--key", tmp_path / f"{name}.key", **train)
        run("model", "trust", tmp_path / f"{name}.pub")
        run("model", "install", *bundles_on_usb(tmp_path))
    assert (tmp_path / "new.key").stat().st_mode & 0o777 == 0o600
    assert "ENCRYPTED" in (tmp_path / "new.key").read_text()
    run("model", "revoke", ids[0])
    assert run_json("model", "show")[0]["version"] == "3"
    assert "revoked" in refusal("model", "rollback")


UPDATE = """
from pathlib import Path
from erpscreen.model.registry import ModelRegistry
from support.bundles import signed, variant
library = ModelRegistry(Path(sys.argv[1]))
for version in "34":
    library.install(signed(variant(version)), "x")
    print(version)
print(library.rollback().manifest.version)
"""


def test_a_power_cut_at_each_write_leaves_exactly_one_whole_working_model(tmp_path):
    device = ModelRegistry(tmp_path / "data")
    device.trust_key(PUBLIC, "lab")
    device.install(signed(variant("2")), "x")
    seen = []
    for folder, marks in cuts(UPDATE, tmp_path / "data", tmp_path):
        restarted = ModelRegistry(folder)
        seen.append(restarted.active().manifest.version)
        assert restarted.problems == []
        assert seen[-1] in "2343"[len(marks) :][:2]
    assert set(seen) == set("234")
    assert len(seen) > 25
