"""Certificates, the plain port, and what an old tablet can run."""

import hashlib
import io
import os
import re
import socket
import ssl
import subprocess
import threading
from datetime import UTC, datetime, timedelta
from ipaddress import IPv4Address

import esprima
import httpx
import numpy as np
import pytest
import zxingcpp
from cryptography import x509
from cryptography.x509 import verification

from erpscreen.appliance.web import certificates, tls
from support import ROOT, need, run, run_json
from support.servers import client, command_served, sign_in

TODAY = datetime(2027, 6, 1, tzinfo=UTC)
STATIC = ROOT / "device" / "erpscreen" / "appliance" / "web" / "static"


def page_of(root):
    return x509.load_pem_x509_certificate((root / "tls" / "page.pem").read_bytes())


def is_trusted(root, when, host="erpscreen.local", page=None):
    """By cryptography's path validation, which follows the browsers' rules."""
    store = verification.Store([tls.authority(root).certificate])
    name = x509.DNSName(host) if isinstance(host, str) else x509.IPAddress(host)
    verifier = verification.PolicyBuilder().store(store).time(when).build_server_verifier(name)
    try:
        return bool(verifier.verify(page or page_of(root), []))
    except verification.VerificationError:
        return False


def test_the_certificate_meets_apples_rules_and_follows_the_address(tmp_path, monkeypatch):
    addresses = [IPv4Address("192.168.1.20")]
    monkeypatch.setattr(tls, "lan_addresses", lambda: addresses)
    keeper = tls.Tls(tmp_path, (), TODAY, is_sure=True)
    page = page_of(tmp_path)
    assert page.not_valid_after_utc - page.not_valid_before_utc <= timedelta(days=825)
    assert is_trusted(tmp_path, TODAY)
    assert is_trusted(tmp_path, TODAY, addresses[0])
    keeper.renew(TODAY + timedelta(days=1), is_sure=True)
    assert page_of(tmp_path) == page
    addresses[0] = IPv4Address("10.1.2.3")
    keeper.renew(TODAY, is_sure=False)
    assert is_trusted(tmp_path, TODAY, addresses[0])


@pytest.mark.parametrize("year", [1970, 2026, 2028, 2090])
def test_a_wrong_clock_spoils_no_certificate_and_a_confirmed_date_mends_one(tmp_path, year):
    wrong = TODAY.replace(year=year)
    tls.Tls(tmp_path / "a", (), TODAY, is_sure=True)
    tls.Tls(tmp_path / "a", (), wrong, is_sure=False)
    assert is_trusted(tmp_path / "a", TODAY)

    keeper, later = tls.Tls(tmp_path / "b", (), wrong, is_sure=False), TODAY.replace(year=2031)
    assert not is_trusted(tmp_path / "b", later)
    keeper.renew(later, is_sure=True)
    assert is_trusted(tmp_path / "b", later)


def test_it_renews_itself_for_years_on_a_clock_that_merely_runs(tmp_path):
    keeper = tls.Tls(tmp_path, (), TODAY, is_sure=False)
    for now in (TODAY + timedelta(days=days) for days in range(0, 3000, 150)):
        keeper.renew(now, is_sure=False)
        assert is_trusted(tmp_path, now + timedelta(days=365))


def test_a_damaged_page_certificate_is_made_again(tmp_path):
    tls.Tls(tmp_path, (), TODAY, is_sure=True)
    (tmp_path / "tls" / "page.pem").write_bytes(b"")
    tls.Tls(tmp_path, (), TODAY, is_sure=False)
    assert is_trusted(tmp_path, TODAY)


@pytest.mark.parametrize("host", ["bank.example", IPv4Address("203.0.113.9")])
def test_a_stolen_authority_cannot_vouch_for_another_site(tmp_path, host):
    forged = certificates.new_browser_certificate(
        tls.authority(tmp_path), [host], TODAY
    ).certificate
    assert not is_trusted(tmp_path, TODAY, host, forged)


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    """Upgraded from a release that had only the pinned certificate."""
    root = tmp_path_factory.mktemp("device")
    pinned = tls.fingerprint(tls.certificate_file(root))
    with command_served(
        "serve", "--port", 0, "--http-port", 0, "--data", root, "--emulate"
    ) as server:
        server.plain = re.search(r"starts at (\S+)/trust", server.said)[1]
        server.root, server.pinned = root, pinned
        server.port = int(server.url.rsplit(":", 1)[1])
        yield server


def test_the_plain_port_offers_trust_and_redirects_everything_else(device):
    with client(device.plain) as stranger:
        for path in ("/", "/login", "/api/visits", "/api/status"):
            assert stranger.get(path).headers["location"] == device.url + path
        assert stranger.post("/api/login", json={}).status_code == 403
        assert stranger.get("/", headers={"Host": "other.example"}).status_code == 400
        offered = stranger.get("/trust/erpscreen.crt").content
        assert hashlib.sha256(offered).digest().hex(" ").upper() in stranger.get("/trust").text
    context = ssl.create_default_context(cadata=offered)
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    assert httpx.get(f"{device.url}/healthz", verify=context, trust_env=False).json()["ok"]


def test_a_pinned_fingerprint_outlives_the_upgrade_and_a_renewal_needs_no_restart(device):
    def presented(*protocols):
        context = ssl._create_unverified_context()
        if protocols:
            context.set_alpn_protocols(protocols)
        with context.wrap_socket(socket.create_connection(("127.0.0.1", device.port))) as link:
            return x509.load_der_x509_certificate(link.getpeercert(binary_form=True))

    def confirm(now):
        browser.put("/api/admin/clock", json={"now": now.isoformat()}).raise_for_status()
        for _ in range(600):
            if is_trusted(device.root, now, page=presented("h2", "http/1.1")):
                return
            threading.Event().wait(0.1)
        raise AssertionError("it was never renewed")

    with client(device.url) as browser:
        sign_in(browser, "admin", re.search(r"code is (\S+)", device.said)[1])
        confirm(datetime.now(UTC) + timedelta(days=2000))
        confirm(datetime.now(UTC))
    assert presented().fingerprint(certificates.hashes.SHA256()).hex() == device.pinned


def test_chromium_scans_trusts_and_opens_the_page_without_a_warning(device, tmp_path, pictures):
    from matplotlib.image import imread
    from playwright.sync_api import expect, sync_playwright

    store = tmp_path / ".pki" / "nssdb"
    store.mkdir(parents=True)
    certutil = [need("certutil"), "-d", f"sql:{store}"]
    subprocess.run([*certutil, "-N", "--empty-password"], check=True)
    options = {"executable_path": need("chromium"), "env": os.environ | {"HOME": str(tmp_path)}}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(args=["--disable-quic"], **options)
        page = browser.new_page(viewport={"width": 375, "height": 800})
        page.goto(f"{device.plain}/trust")
        page.get_by_text("Android", exact=True).click()
        page.screenshot(path=pictures / "375-trust.png", full_page=True)
        picture = imread(io.BytesIO(page.locator("img").screenshot()))
        scanned = zxingcpp.read_barcode((255 * picture[..., 0]).astype(np.uint8)).text
        assert scanned == f"{device.plain}/trust"
        with page.expect_download() as saved:
            page.get_by_role("link", name="Save the certificate").first.click()
        subprocess.run(
            [*certutil, "-A", "-t", "C,,", "-n", "box", "-i", saved.value.path()], check=True
        )
        browser.close()

        browser = playwright.chromium.launch(args=["--disable-quic"], **options)
        page = browser.new_page()
        page.goto(scanned)
        page.get_by_role("link", name="Open the device's page").click()
        expect(page.get_by_role("heading", name="Ready")).to_be_visible()
        assert page.url == f"{device.url}/"
        browser.close()


def test_the_address_command_prints_a_code_that_scans(device):
    (found,) = run_json("address", "--data", device.root)
    assert found["fingerprint"] in device.said
    printed = run("address", "--data", device.root, env=os.environ | {"PYTHONUTF8": "1"}).stdout
    rows = [line for line in printed.splitlines() if line.startswith("█")]
    halves = [[c in light for c in row] for row in rows for light in ("█▀", "█▄")]
    picture = np.kron(halves, np.full((4, 4), 255)).astype(np.uint8)
    assert zxingcpp.read_barcode(picture).text == found["trust"]


def test_the_script_is_es2017_and_the_styles_avoid_what_safari_12_lacks():
    assert [esprima.parseScript(path.read_text()) for path in STATIC.glob("*.js")]
    css = re.sub(r"/\*.*?\*/", "", (STATIC / "app.css").read_text())
    assert not re.search(r"-(inline|block):|inset:|aspect-ratio|clamp\(|:is\(|:where\(", css)
    assert not re.search(r"display: flex;[^}]*gap:", css)
