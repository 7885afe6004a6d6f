"""From emulated visits in two clinics to a new model on three servers, and back."""

import re
import socket
from contextlib import ExitStack

import numpy as np
import pytest

import erpscreen
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.simulation.rig import Scene
from erpscreen.model.bundle import packaged_path
from erpscreen_train.release.delivery import read_devices
from support import refusal, run, run_json
from support.bundles import signed, variant
from support.servers import client, command_served, go_through, sign_in
from support.visits import attend, short, station

PACKAGED = erpscreen.load_bundle(packaged_path()).manifest.version
TRAIN = {"module": "erpscreen_train"}


def see_patients(root, seeds):
    """These patients differ only in their P300, under a protocol that the packaged model does not know."""
    with station(root) as box:
        for number, seed in enumerate(seeds):
            ill, rng = seed % 2, np.random.default_rng(seed)
            profile = Profile(
                alpha_size=rng.uniform(1.5, 3),
                p3b_uv=rng.normal(16 - 13 * ill, 1),
                p3a_uv=rng.normal(15 - 12 * ill, 1),
                blinks_per_min=2,
            )
            box.hardware.scenes = lambda profile=profile, seed=seed: Scene(
                profile=profile, seed=seed
            )
            intake = Intake(code=f"P{number}", age=70, consent=True, research_consent=True)
            attend(
                box,
                short(36, sounds=80, standards=28, targets=26, novels=26, practice_s=5).model_copy(
                    update={"name": "adaptive"}
                ),
                intake=intake,
            )
            box.store.patients.set_diagnosis(intake.code, "alzheimers" if ill else "control")


@pytest.mark.slow
def test_the_whole_loop(tmp_path):
    exports = []
    for name, seeds in (("north", range(8)), ("south", range(8, 16))):
        see_patients(tmp_path / name, seeds)
        exports.append(tmp_path / f"{name}-export")
        assert run_json("export", exports[-1], "--data", tmp_path / name)[0]["people"] == 8

    bundle, key = tmp_path / "new.bundle", tmp_path / "lab.key"
    quick = ("--folds", 4, "--repeats", 1, "--shuffles", 0, "--jobs", 1)
    card = run_json("fit", *exports, "-o", bundle, "--version", "2.0", *quick, **TRAIN)[0]["card"]
    assert (card["comparison"]["people"], card["comparison"]["worse"]) == (16, False)
    assert "erp" in [panel.name for panel in erpscreen.load_bundle(bundle).manifest.design.panels]
    run("keygen", key, **TRAIN)
    run("sign", bundle, "--key", key, **TRAIN)

    with ExitStack() as stack:

        def start(name, port=0):
            options = (
                "--port",
                port,
                "--data",
                tmp_path / name,
                "--tls",
                "--emulate",
                "--speed",
                1000,
            )
            server = stack.enter_context(command_served("serve", *options))
            return server, stack.enter_context(client(server.url))

        servers, rows = {}, ["name,url,fingerprint,token"]
        for name in ("north", "south", "west"):
            server, admin = servers[name] = start(name)
            sign_in(admin, "admin", re.search(r"code is (\S+)", server.said)[1])
            admin.post(
                "/api/admin/keys",
                json={"name": "lab", "public": key.with_suffix(".pub").read_text()},
            )
            given = admin.post("/api/admin/push-token").json()
            rows.append(f"{name},{server.url},{given['fingerprint']},{given['token']}")
        devices = tmp_path / "devices.csv"
        devices.write_text("\n".join(rows))

        def push(status):
            return [
                r["status"]
                for r in run_json("push", bundle, "--devices", devices, status=status, **TRAIN)
            ]

        west = servers["west"][0]
        west.terminate()
        west.wait()
        assert push(2) == ["installed", "installed", "unreachable"]
        start("west", west.url.rsplit(":", 1)[1])
        assert push(0) == ["already active", "already active", "installed"]

        north = servers["north"][1]
        north.post(
            "/api/visits", json={"code": "NEW", "age": 70, "consent": True, "protocol": "adaptive"}
        )
        assert "under way" in north.post("/api/admin/model/rollback").text
        assert push(2)[0] == "refused"
        go_through(north)
        result = north.get("/api/visits/9").json()["result"]
        assert (result["model"]["version"], result["simulated"]) == ("2.0", True)
        assert any(e["ran"] for e in result["experts"] if e["modality"] == "erp")
        north.post("/api/visits/1/results").raise_for_status()
        scored = north.get("/api/visits/1").json()
        assert [entry["model"].split()[-1] for entry in scored["results"]] == [PACKAGED, "2.0"]
        assert scored["result"]["model"]["version"] == PACKAGED

        assert north.post("/api/admin/model/rollback").json()["version"] == PACKAGED
        assert north.get("/api/status").json()["model_version"] == PACKAGED

        name, url, fingerprint, token = rows[2].split(",")
        devices.write_text(
            f"{rows[0]}\n{name},{url},{'0' * 64},{token}\n{name},{url},{fingerprint},wrong"
        )
        first, second = run_json("push", bundle, "--devices", devices, status=2, **TRAIN)
        assert "certificate is not the one" in first["detail"]
        assert "token is wrong" in second["detail"]


@pytest.mark.parametrize(
    ("comparison", "message"),
    [
        (
            {"worse": True, "current": "x 1", "candidate_auc": 0.7, "current_auc": 0.9},
            "is worse than",
        ),
        (None, "never compared"),
    ],
)
def test_push_refuses_a_model_that_is_not_shown_to_be_as_good(tmp_path, comparison, message):
    (tmp_path / "m.bundle").write_bytes(
        signed(variant(change=lambda m: m["card"].update(comparison=comparison)))
    )
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"https://127.0.0.1:{closed.getsockname()[1]}"
        (tmp_path / "d.csv").write_text(f"name,url,fingerprint,token\na,{url},{'0' * 64},t")
        command = ("push", tmp_path / "m.bundle", "--devices", tmp_path / "d.csv")
        assert message in refusal(*command, **TRAIN)
        assert "unreachable" in run(*command, "--force", status=2, **TRAIN).stdout


def test_a_list_of_devices_without_its_heading_is_refused_without_quoting_a_token(tmp_path):
    (tmp_path / "d.csv").write_text(f"north,https://north.local,{'0' * 64},secret\n")
    with pytest.raises(erpscreen.InputError, match="name,url,fingerprint,token") as refused:
        read_devices(tmp_path / "d.csv")
    assert "secret" not in str(refused.value)
