"""The session in docs/reference.md, run as it is written."""

import os
import re
import subprocess

from support import ROOT, need
from support.servers import PASSWORD, served
from support.signals import scalp_eeg, write_edf


def test_curl_signs_in_uploads_and_fetches_the_report(tmp_path):
    need("curl"), need("jq")
    (session,) = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "docs/reference.md").read_text())
    write_edf(tmp_path / "rest.edf", scalp_eeg())
    with served(tmp_path / "data") as (device, url):
        device.accounts.save_user("admin", "administrator", PASSWORD)
        environment = os.environ | {"BOX": url, "no_proxy": "127.0.0.1"}
        printed = subprocess.check_output(
            ["bash", "-ec", session], cwd=tmp_path, env=environment, text=True
        )
        assert printed.split() == [device.store.visits.get(1).advice.code]
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
