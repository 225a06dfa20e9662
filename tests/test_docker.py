"""What can be checked of docker/ without an engine."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import yaml

from tests.image.dockerfile import steps
from tests.servers import PRODUCTS
from tests.servers.product import Setup

ROOT = Path(__file__).parent.parent
DOCKER = ROOT / "docker"
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
# Exits with each code in turn, and writes its reports only when it reaches a verdict.
SCRIPTED_TECC = """\
#!/bin/sh
printf '%s\\n' "$@" > "$AUDIT_REPORTS/arguments"
echo >> "$AUDIT_REPORTS/calls"
call=$(wc -l < "$AUDIT_REPORTS/calls")
code=$(echo "$EXIT_CODES" | cut -d, -f"$call")
if [ "$code" -le 1 ]; then echo "$call" > "$3"; echo "$call" > "$5"; fi
exit "$code"
"""

needs_gnu = pytest.mark.skipif(sys.platform != "linux", reason="needs GNU date and Bash 5")


def instructions(name):
    return [rest.split() for instruction, rest in steps() if instruction == name]


def test_the_image_gets_all_that_the_wheel_is_built_from_and_nothing_else():
    copied = {
        p for words in instructions("COPY") if "--from=build" not in words for p in words[:-1]
    }
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {"pyproject.toml", project["project"]["readme"], *wheel["packages"]}
    assert copied == needed | set(wheel["force-include"]) | {"docker/nightly-audit"}
    assert "*" in rules
    assert copied == {rule[1:] for rule in rules if rule.startswith("!")}
    assert os.access(DOCKER / "nightly-audit", os.X_OK)


def test_the_image_runs_as_a_user_who_owns_its_caches_and_volumes():
    [[user]] = instructions("USER")
    setup = " ".join(instructions("RUN")[-1])
    assert re.search(r"useradd --uid (\d+)", setup)[1] == user.partition(":")[0] != "0"
    owned = re.search(r"install -d -o tecc -g tecc (.*)", setup)[1].split()
    environment = dict(word.split("=") for words in instructions("ENV") for word in words)
    for cache in ("TECC_CACHE_DIR", "NUMBA_CACHE_DIR"):
        assert str(Path(environment[cache]).parent) in owned
    assert {volume.split(":")[1] for volume in SERVICES["audit"]["volumes"]} == set(owned)


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_the_databases_are_set_up_like_those_that_the_tests_use():
    setup = Setup.new()
    neo4j = PRODUCTS["neo4j5"].image(setup)
    assert SERVICES["postgres"]["image"] == PRODUCTS["postgresql"].image(setup).tag
    assert SERVICES["neo4j"]["image"] == neo4j.tag
    for name in (
        "NEO4J_PLUGINS",
        "NEO4J_apoc_trigger_enabled",
        "NEO4J_dbms_security_procedures_unrestricted",
        "NEO4J_dbms_usage__report_enabled",
        "NEO4J_server_bolt_telemetry_enabled",
    ):
        assert SERVICES["neo4j"]["environment"][name] == neo4j.environment[name]


@pytest.fixture
def compose_config(tmp_path):
    """Runs `compose config` on the example settings, with the given ones added."""
    clients = (["docker", "compose"], ["docker-compose"])
    for client in clients:
        if shutil.which(client[0]):
            probe = subprocess.run([*client, "config", "--help"], capture_output=True, text=True)
            if "--services" in probe.stdout:
                break
    else:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Docker Compose is not installed")

    def config(settings):
        env_file = tmp_path / "env"
        env_file.write_text((DOCKER / "env.example").read_text() + settings)
        return subprocess.run(
            [*client, "--env-file", env_file, "-f", DOCKER / "compose.yaml", "config"],
            env={"PATH": os.environ["PATH"], "HOME": str(Path.home())},
            capture_output=True,
            text=True,
        )

    return config


def test_compose_hands_each_password_to_its_server_and_to_tecc(compose_config):
    result = compose_config("NEO4J_PASSWORD=graph@secret\nPOSTGRES_PASSWORD=table:secret\n")
    assert result.returncode == 0, result.stderr
    services = yaml.safe_load(result.stdout)["services"]
    assert services["neo4j"]["environment"]["NEO4J_AUTH"] == "neo4j/graph@secret"
    assert services["postgres"]["environment"]["POSTGRES_PASSWORD"] == "table:secret"
    for name in ("watcher", "audit"):
        environment = services[name]["environment"]
        assert environment["TECC_URL"] == "bolt://neo4j:7687"
        assert environment["NEO4J_PASSWORD"] == "graph@secret"
        assert environment["PGPASSWORD"] == "table:secret"


def test_compose_hands_a_sources_secrets_to_tecc_alone(compose_config):
    secrets = ["NETBOX_TOKEN", "NAUTOBOT_TOKEN", "TECC_SOURCE_PASSWORD"]
    names = ["NEO4J_PASSWORD", "POSTGRES_PASSWORD", *secrets]
    result = compose_config("".join(f"{name}={name.lower()}\n" for name in names))
    services = yaml.safe_load(result.stdout)["services"]
    for secret in secrets:
        told = {name for name in services if secret.lower() in str(services[name])}
        assert told - {"tecc"} == {"watcher", "audit"}


def test_compose_refuses_to_start_without_passwords(compose_config):
    result = compose_config("")
    assert result.returncode != 0
    assert "set it in docker/.env" in result.stderr


@pytest.fixture
def reports(tmp_path):
    folder = tmp_path / "the reports"
    folder.mkdir()
    return folder


@contextmanager
def scheduler(reports, tecc=SCRIPTED_TECC, **settings):
    program = reports.parent / "tecc"
    program.write_text(tecc)
    program.chmod(0o755)
    environment = os.environ | {
        "PATH": f"{program.parent}{os.pathsep}{os.environ['PATH']}",
        "TZ": "UTC",
        "AUDIT_REPORTS": str(reports),
        "AUDIT_AT": f"{datetime.now(UTC) + timedelta(hours=12):%H:%M}",
    }
    with subprocess.Popen(
        # The limit turns a scheduler that never reports into a failure instead of a hang.
        ["timeout", "--foreground", "120", DOCKER / "nightly-audit"],
        env=environment | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def next_outcome(process):
    for line in process.stdout:
        if match := re.search(r"The audit (.*)\. The next is at (.*)\.", line):
            return match[1], datetime.fromisoformat(match[2])
    pytest.fail("The scheduler ended.")


@needs_gnu
@pytest.mark.parametrize("policy", [[], ["--policy", "our policy.toml"]])
@pytest.mark.parametrize(("code", "outcome"), [("0", "passed"), ("1", "failed")])
@pytest.mark.parametrize("hours", [1, 23])
def test_a_verdict_stands_until_the_set_time(reports, policy, code, outcome, hours):
    due = (datetime.now(UTC) + timedelta(hours=hours)).replace(second=0, microsecond=0)
    settings = {"AUDIT_AT": f"{due:%H:%M}", "AUDIT_POLICY": "".join(policy[1:])}
    with scheduler(reports, EXIT_CODES=code, **settings) as process:
        assert next_outcome(process) == (outcome, due)
    assert process.returncode == 0
    assert (reports / "exit-code").read_text() == f"{code}\n"
    assert (reports / "arguments").read_text().splitlines() == [
        "audit",
        *("--html", str(reports / "audit.html")),
        *("--prometheus", str(reports / "audit.prom")),
        *policy,
    ]


@needs_gnu
def test_an_audit_that_cannot_run_leaves_no_old_verdict(reports):
    for name in ("audit.html", "audit.prom"):
        (reports / name).write_text("passed")
        os.utime(reports / name, (0, 0))
    with scheduler(reports, EXIT_CODES="3") as process:
        assert next_outcome(process)[0] == "could not run (exit code 3)"
    assert {path.name for path in reports.glob("audit*")} == {
        "audit.html.stale",
        "audit.prom.stale",
    }


@needs_gnu
def test_an_audit_that_cannot_run_is_tried_again(reports):
    (reports / "audit.html.stale").touch()
    with scheduler(reports, EXIT_CODES="3,0", AUDIT_RETRY_SECONDS="1") as process:
        outcomes = [next_outcome(process)[0] for _ in range(2)]
    assert outcomes == ["could not run (exit code 3)", "passed"]
    assert {path.name: path.read_text() for path in reports.glob("audit*")} == {
        "audit.html": "2\n",
        "audit.prom": "2\n",
    }


@needs_gnu
def test_stopping_the_scheduler_stops_the_running_audit(reports):
    with scheduler(reports, tecc="#!/bin/sh\necho $$\nexec sleep 100\n") as process:
        audit = int(process.stdout.readline())
    assert process.returncode == 0
    assert not Path(f"/proc/{audit}").exists()
    assert not (reports / "exit-code").exists()


@needs_gnu
@pytest.mark.parametrize(
    ("name", "value"),
    [("AUDIT_AT", "25:00"), ("AUDIT_RETRY_SECONDS", "soon"), ("AUDIT_REPORTS", "no such folder")],
)
def test_a_wrong_setting_is_named(reports, name, value):
    with scheduler(reports, **{name: value}) as process:
        message, _ = process.communicate()
    assert process.returncode == 2
    assert name in message
    assert value in message
