import pytest

from erpscreen.appliance.web import accounts
from support import need
from support.tablet import Tablet


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    path = need("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture(scope="module", autouse=True)
def _quick_passwords():
    """Servers in this process hash with less work. Those that a command starts use the real amount."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(accounts._scrypt, "__defaults__", (1 << 8, 8, 1))
        yield


@pytest.fixture
def tablet(chromium, clinic, pictures):
    """Opens signed-in browsers on the module's own `clinic`."""
    opened = []

    def signed_in(name, path, width=800, language="en", **options):
        opened.append(Tablet(chromium, clinic.url, width, pictures, **options))
        cookies = {
            "erpscreen_session": clinic.accounts.open_session(name, clinic.accounts.users()[name]),
            "erpscreen_language": language,
        }
        opened[-1].context.add_cookies(
            [{"name": k, "value": v, "url": clinic.url} for k, v in cookies.items()]
        )
        opened[-1].page.goto(path)
        return opened[-1]

    signed_in.opened = opened
    yield signed_in
    for each in opened:
        each.context.close()
    if visit := clinic.station.visit:
        visit.command("abort")
        clinic.station._thread.join()
    clinic.pacer.go_on()
