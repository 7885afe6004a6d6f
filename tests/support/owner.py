"""What a box's owner does, through the page's API."""

import re

from support.qemu import CODE, wait_for
from support.servers import PASSWORD, sign_in

PASSPHRASE = "señora lamp orbit cactus"


def done(answer):
    assert answer.status_code < 300, answer.text
    return answer


def take_csrf_token(browser):
    """Return the first screen, and use its token from now on."""
    html = browser.get("/").text
    browser.headers["X-CSRF-Token"] = re.search(r'"csrf-token" content="(.*?)"', html)[1]
    return html


def encrypt(browser, code=CODE):
    """Go as far as the choice of a new clinic or a restore, and return the recovery key."""
    done(
        browser.post(
            "/api/encrypt", json={"code": code, "passphrase": PASSPHRASE, "again": PASSPHRASE}
        )
    )
    key = re.search(r"KEY(-\w{4}){6}", take_csrf_token(browser))[0]
    done(browser.post("/api/admin/key-kept", json={"key_ending": key[-4:]}))
    return key


def wait_until_open(browser):
    wait_for(lambda: browser.get("/api/status").is_success, every_s=0.2)


def set_up(browser):
    """Start a new clinic, sign in, and return the recovery key."""
    key = encrypt(browser)
    done(
        browser.post(
            "/api/admin/new-clinic",
            json={"name": "admin", "password": PASSWORD, "password_again": PASSWORD},
        )
    )
    wait_until_open(browser)
    sign_in(browser, "admin")
    return key


def unlock(browser, secret=PASSPHRASE):
    done(browser.post("/api/unlock", json={"secret": secret}))
    wait_until_open(browser)
    return sign_in(browser, "admin")


def finished_job(browser):
    def if_finished():
        job = browser.get("/api/admin/job").json()
        return job if job["running"] is None else None

    return wait_for(if_finished, every_s=0.2)
