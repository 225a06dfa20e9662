"""docs/netbox.md, followed word for word against a recorded NetBox."""

import re
import shlex
from pathlib import Path

from tecc_db.cli import main
from tests.inventory.live.tokens import MANUAL


def test_from_the_first_audit_to_a_night_that_fails(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = MANUAL.read_text().replace("https://netbox.example.com", server.url).replace("\\\n", "")
    (policy,) = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    Path("policy.toml").write_text(policy)
    lines = re.findall(r"(?m)^(?:NETBOX_TOKEN=\S+ token\) )?tecc ([^>\n]+)", page)
    commands = [shlex.split(line) for line in lines]
    (nightly,) = (each for each in commands if "--state" in each and "--html" in each)
    assert [main(command) for command in commands] == [0] * 7

    (branch,) = (each for each in server.objects("dcim/devices") if each["name"] == "branch")
    server.save(branch, status={"value": "failed"})
    capsys.readouterr()
    assert main(nightly) == 1
    assert "branch" in capsys.readouterr().out
