import csv
import hashlib
import io
import re
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest

from erpscreen.appliance.web.accounts import setup_code
from erpscreen.appliance.web.app import ROUTERS
from support.servers import PASSWORD, client, command_served, go_through, served, sign_in
from support.signals import scalp_eeg, write_edf

OPEN = {
    "GET /",
    "GET /healthz",
    "GET /api/status",
    "GET /login",
    "GET /setup",
    "POST /api/login",
    "POST /api/setup",
    "GET /static/{name}",
    "GET /trust",
    "GET /wait",
    "GET /trust/erpscreen.crt",
}
# Whatever is in neither list is for administrators or clinicians, or for the push token.
OPERATORS = {
    "GET /account",
    "GET /visit",
    "GET /history",
    "GET /upload",
    "GET /worklist",
    "GET /clinic-results",
    "GET /visits/{visit_id:int}/closing",
    "GET /api/worklist",
    "GET /api/clinic-results",
    "GET /api/leaflet",
    "GET /api/leaflet.pdf",
    "POST /api/practice",
    "DELETE /api/practice",
    "PUT /api/visits/{visit_id:int}/follow-up",
    "PUT /api/visits/{visit_id:int}/recall",
    "GET /visits/{visit_id:int}",
    "GET /visits/{visit_id:int}/patient",
    "GET /api/openapi.json",
    "PUT /api/password",
    "POST /api/logout",
    "POST /api/shut-down",
    "GET /guide",
    "GET /api/visits",
    "POST /api/visits",
    "GET /api/visits/live",
    "GET /api/visits/live/panels",
    "POST /api/visits/live/commands",
    "GET /api/visits/{visit_id:int}",
    "PUT /api/visits/{visit_id:int}/patient",
    "POST /api/visits/{visit_id:int}/results",
    "GET /api/visits/{visit_id:int}/report",
    "GET /api/visits/{visit_id:int}/recording",
    "PUT /api/visits/{visit_id:int}/tables/{kind}",
    "GET /api/patients",
    "GET /upload/{upload}",
    "GET /visits/{visit_id:int}/trace",
    "PUT /api/visits/{visit_id:int}",
    "PUT /api/visits/{visit_id:int}/observations",
    "PUT /api/visits/{visit_id:int}/memory",
    "PUT /api/visits/{visit_id:int}/animal-naming",
    "POST /api/visits/{visit_id:int}/consent",
    "POST /api/visits/{visit_id:int}/cognitive-scores",
    "DELETE /api/visits/{visit_id:int}/cognitive-scores/{score_id:int}",
    *(
        f"GET /api/visits/{{visit_id:int}}/{name}"
        for name in ("report.pdf", "handout", "handout.pdf", "summary", "fhir", "trace")
    ),
    "POST /api/uploads/{upload}/reading",
    "POST /api/uploads",
    "PUT /api/uploads/{upload}",
    "POST /api/uploads/{upload}/visit",
}
PATIENT = {"code": "SECRET-77", "age": 70, "consent": True, "research_consent": True}


@pytest.fixture
def clinic(tmp_path):
    now = [0.0]
    with (
        served(tmp_path, now=lambda: now[0]) as (device, url),
        client(url) as admin,
        client(url) as nurse,
        client(url) as stranger,
    ):
        sign_in(admin, "admin", setup_code(tmp_path))
        admin.put(
            "/api/admin/users", json={"name": "nurse", "role": "operator", "password": PASSWORD}
        )
        device.admin, device.nurse, device.stranger, device.now = (
            admin,
            sign_in(nurse, "nurse"),
            stranger,
            now,
        )
        yield device


def every_route(device):
    from erpscreen.appliance.web.app import create_app

    routes = [*create_app(device).routes, *(route for router in ROUTERS for route in router.routes)]
    return {
        f"{m} {r.path}" for r in routes for m in getattr(r, "methods", None) or () if m != "HEAD"
    }


def visit_route(browser, route):
    method, path = route.split()
    return browser.request(
        method, re.sub(r"\{.*?\}", "1", path), json={} if method != "GET" else None
    )


def upload(browser, path, **fields):
    name = browser.post("/api/uploads").json()["upload"]
    browser.put(
        f"/api/uploads/{name}", params={"name": path.name}, content=path.read_bytes()
    ).raise_for_status()
    return browser.post(f"/api/uploads/{name}/visit", json=PATIENT | fields)


def test_every_route_that_is_not_open_refuses_a_stranger_and_operators_are_not_administrators(
    clinic,
):
    routes = every_route(clinic)
    assert routes > OPEN | OPERATORS
    for route in sorted(routes - OPEN):
        answer = visit_route(clinic.stranger, route)
        assert answer.status_code == 401 or answer.headers["location"] == "/login", route
    reserved = sorted(routes - OPEN - OPERATORS)
    assert len(reserved) > 12
    for route in reserved:
        assert visit_route(clinic.nurse, route).status_code in (401, 403), route
        assert (
            visit_route(clinic.admin, route).status_code not in (401, 403)
            or route == "PUT /api/model"
        )
    for route in sorted(
        OPERATORS - {"POST /api/logout", "POST /api/practice", "DELETE /api/practice"}
    ):
        assert visit_route(clinic.nurse, route).status_code in (200, 201, 404, 422), route


def test_open_routes_hold_no_patient_data_even_in_mid_visit(clinic):
    clinic.nurse.post("/api/visits", json=PATIENT).raise_for_status()
    assert clinic.stranger.get("/api/status").json()["state"] == "busy"
    for route in OPEN:
        assert "SECRET" not in visit_route(clinic.stranger, route).text


def test_two_browsers_cannot_start_two_visits(clinic):
    with ThreadPoolExecutor() as pool:
        answers = pool.map(
            lambda b: b.post("/api/visits", json=PATIENT).status_code,
            [clinic.nurse, clinic.admin] * 3,
        )
    assert sorted(answers) == [201] + [409] * 5
    assert clinic.admin.delete("/api/admin/visits/1").status_code == 409


def test_the_set_up_code_is_needed_and_works_once(tmp_path):
    with served(tmp_path) as (_, url), client(url) as browser:
        given = {"name": "admin", "password": PASSWORD}
        assert browser.post("/api/login", json=given).status_code == 403
        code = setup_code(tmp_path)
        for typed, expected in (("", 403), (code, 200), (code, 403)):
            assert browser.post("/api/setup", json=given | {"code": typed}).status_code == expected
    assert not any(PASSWORD.encode() in p.read_bytes() for p in tmp_path.rglob("*") if p.is_file())


def test_guessing_is_slowed_even_for_the_right_password(clinic):
    def guess(password):
        return clinic.stranger.post("/api/login", json={"name": "nurse", "password": password})

    assert [guess("wrong").status_code for _ in range(4)] == [403, 403, 403, 429]
    assert guess(PASSWORD).status_code == 429
    clinic.now[0] += 2
    assert guess("wrong").status_code == 403
    assert "wait 4 seconds" in guess("wrong").text
    clinic.now[0] += 4
    assert re.search(
        "HttpOnly; Max-Age=43200;.*SameSite=strict", guess(PASSWORD).headers["set-cookie"]
    )


def test_sessions_end_when_idle_when_old_and_when_the_account_changes(clinic):
    clinic.admin.put(
        "/api/admin/users", json={"name": "Nurse", "role": "operator", "password": PASSWORD}
    )
    assert clinic.nurse.get("/api/visits").status_code == 401
    sign_in(clinic.nurse, "nurse")
    for _ in range(24):
        clinic.now[0] += 29 * 60
        assert clinic.admin.get("/api/visits").status_code == 200
    assert clinic.nurse.get("/api/visits").status_code == 401
    clinic.now[0] += 29 * 60
    assert clinic.admin.get("/api/visits").status_code == 401


def test_the_last_administrator_cannot_be_removed(clinic):
    assert (
        "no administrator"
        in clinic.admin.request("DELETE", "/api/admin/users", json={"name": "admin"}).text
    )
    assert clinic.accounts.users()["admin"] == "administrator"


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"X-CSRF-Token": "guess"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Host": "rebound.example"}, 400),
    ],
)
def test_a_request_that_another_site_caused_is_refused(clinic, headers, code):
    assert clinic.nurse.post("/api/visits", json=PATIENT, headers=headers).status_code == code
    assert clinic.store.visits.search() == []


def test_pages_have_a_strict_policy_and_the_api_has_a_schema(clinic):
    headers = clinic.nurse.get("/history").headers
    assert "default-src 'none'" in headers["content-security-policy"]
    assert "unsafe" not in headers["content-security-policy"]
    assert headers["cache-control"] == "no-store"
    assert "/api/visits/{visit_id}" in clinic.nurse.get("/api/openapi.json").json()["paths"]


def test_bodies_have_limits_whether_or_not_they_state_a_length(clinic, monkeypatch):
    assert clinic.stranger.post("/api/login", content=b" " * 20_000).status_code == 413
    monkeypatch.setattr("erpscreen.appliance.web.access_control.MAX_UPLOAD_BYTES", 5000)
    name = clinic.nurse.post("/api/uploads").json()["upload"]
    endless = (b"x" * 1000 for _ in range(10))
    assert clinic.nurse.put(f"/api/uploads/{name}?name=a.edf", content=endless).status_code == 413
    assert not list(clinic.store.root.rglob("a.edf"))


@pytest.mark.parametrize("name", ["../up.edf", "a/b.edf", ".hidden", "", "a\0.edf"])
def test_a_file_name_cannot_leave_its_folder(clinic, name):
    folder = clinic.nurse.post("/api/uploads").json()["upload"]
    assert (
        clinic.nurse.put(f"/api/uploads/{folder}", params={"name": name}, content=b"x").status_code
        == 422
    )


def test_a_bad_upload_says_why_and_leaves_nothing(clinic, tmp_path):
    (tmp_path / "photo.edf").write_bytes(b"\x89PNG" * 99)
    assert "not an EDF" in upload(clinic.nurse, tmp_path / "photo.edf").json()["detail"]
    assert clinic.store.visits.search() == list((tmp_path / "incoming").iterdir()) == []


def test_an_imaging_table_adds_a_result_and_a_bad_one_adds_nothing(clinic, tmp_path):
    upload(clinic.nurse, write_edf(tmp_path / "rest.edf", scalp_eeg()))
    url = "/api/visits/1/tables/mri?name=scan.csv"
    assert (
        "ICV"
        in clinic.nurse.put(url, content=b"Hippocampus,Amygdala\n3000,1500\n").json()["detail"]
    )
    added = clinic.nurse.put(
        url, content=b"id;ICV;Hippocampus\nother;1;2\nsecret-77;1500000;3000,5\n"
    ).json()
    detail = clinic.nurse.get("/api/visits/1", params={"result": added["result"]}).json()
    assert len(detail["results"]) == 2
    assert detail["result"]["findings"][-1]["code"] == "table_unused"


def test_markup_and_formulas_stay_text_and_everything_is_audited(clinic, tmp_path):
    attack = '=1+1"><script>alert(1)</script>'
    clinic.admin.put(
        "/api/admin/users", json={"name": attack, "role": "administrator", "password": PASSWORD}
    )
    browser = sign_in(clinic.stranger, attack)
    assert (
        upload(
            browser, write_edf(tmp_path / "<script>=x.edf", scalp_eeg()), code=attack
        ).status_code
        == 422
    )
    upload(browser, tmp_path / "<script>=x.edf").raise_for_status()
    follow_up = {"diagnosis": "mci", "note": attack, "research_consent": True}
    browser.put("/api/visits/1/patient", json=follow_up).raise_for_status()
    browser.post(
        "/api/admin/keys", json={"name": attack, "public": "ed25519:" + "ab" * 32}
    ).raise_for_status()
    browser.put("/api/admin/settings", json={"audio_device": attack}).raise_for_status()
    pages = (
        "/visits/1",
        "/visits/1/patient",
        "/api/visits/1/report",
        "/admin",
        "/admin/audit",
        "/account",
    )
    for path in (*pages, f"/history?q={attack}"):
        html = browser.get(path).raise_for_status().text
        assert "&lt;script&gt;" in html, path
        assert "<script>" not in html, path
    cells = [
        cell
        for row in csv.reader(io.StringIO(browser.get("/api/admin/measures.csv").text))
        for cell in row
    ]
    assert "mci" in cells
    assert not any(re.match(r"[=+@]|-\D|.*SECRET", cell) for cell in cells)
    actions = {
        entry["action"]
        for entry in browser.get("/api/admin/audit").json()
        if entry["user"] == attack
    }
    assert actions >= {
        "view",
        "view report",
        "upload",
        "export measures",
        "change settings",
        "trust key",
    }


def test_the_real_command_serves_tls_logs_no_patient_and_saves_a_visit_when_stopped(tmp_path):
    arguments = ("serve", "--port", 0, "--data", tmp_path, "--tls", "--emulate", "--speed", 100)
    with command_served(*arguments) as server, client(server.url) as browser:
        presented = ssl.get_server_certificate(("127.0.0.1", int(server.url.rsplit(":", 1)[1])))
        assert hashlib.sha256(ssl.PEM_cert_to_DER_cert(presented)).hexdigest() in server.said
        sign_in(browser, "admin", re.search(r"code is (\S+)", server.said)[1])
        assert all(cookie.secure for cookie in browser.cookies.jar)
        browser.post("/api/visits", json=PATIENT | {"protocol": "rest-only"})
        browser.get("/history?q=SECRET-77")
        browser.post("/api/visits", json=PATIENT | {"age": "SECRET"})
        go_through(browser, until=lambda live: live["step"] == "rest" and live["share_done"] > 0.2)
    assert server.returncode == 0
    assert "SECRET" not in server.said
    assert [p.name for p in (tmp_path / "visits" / "000001").iterdir()] == ["recording.bdf"]


def test_a_level_is_bound_to_its_output_and_outlasts_other_settings(clinic):
    rig, admin = clinic.station.hardware, clinic.admin
    rig.comes_calibrated = False
    admin.put("/api/admin/settings", json={"full_scale_db": 100}).raise_for_status()
    wiring = {"reference": "one earlobe", "sound_delay_ms": 30}
    admin.patch("/api/admin/settings", json=wiring).raise_for_status()
    admin.put("/api/admin/volume", json={"percent": 90}).raise_for_status()
    admin.put("/api/admin/settings", json={"mains_hz": 60}).raise_for_status()
    admin.patch("/api/admin/settings", json={"channels": 16}).raise_for_status()
    settings = admin.get("/api/admin/settings").json()
    assert (settings["full_scale_db"], settings["mains_hz"], settings["channels"]) == (100, 60, 16)
    assert wiring.items() <= settings.items()
    admin.put("/api/admin/settings", json=settings).raise_for_status()
    assert "volume has changed" in admin.post("/api/visits", json=PATIENT).json()["detail"]
    admin.put("/api/admin/volume", json={}).raise_for_status()
    admin.post("/api/visits", json=PATIENT).raise_for_status()
    assert admin.put("/api/admin/volume", json={"percent": 90}).status_code == 409
    assert admin.post("/api/admin/checks", json={"name": "tone"}).status_code == 409


def test_a_programs_usual_mistakes_are_named(clinic):
    url = f"/api/uploads/{clinic.nurse.post('/api/uploads').json()['upload']}"
    as_a_form = clinic.nurse.put(url, params={"name": "a.edf"}, files={"file": b"0"})
    assert "not a form" in as_a_form.text
    assert "JSON object" in clinic.nurse.post(f"{url}/reading").text
    assert "JSON object" in clinic.stranger.post("/api/login", data={"name": "nurse"}).text
    del clinic.nurse.headers["X-CSRF-Token"]
    assert "X-CSRF-Token" in clinic.nurse.post("/api/uploads").text


def test_an_upload_refused_for_a_mistyped_age_is_scored_once_corrected(clinic, tmp_path):
    path = write_edf(tmp_path / "a.edf", scalp_eeg())
    number = upload(clinic.nurse, path, code="TYPO", age=50).json()["id"]
    assert "Score what was recorded" not in clinic.nurse.get(f"/visits/{number}").text
    clinic.nurse.put(f"/api/visits/{number}", json={"code": "TYPO", "age": 70}).raise_for_status()
    assert "EEG score" in clinic.nurse.get(f"/visits/{number}").text
    given_then = clinic.nurse.get(f"/api/visits/{number}/summary").text
    assert "applies only from age" not in given_then
    assert "scored later" in given_then
