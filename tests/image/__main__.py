"""Builds the image in a temporary folder, and uses it as docs/docker.md does."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from tests.image.dockerfile import CHECKOUT
from tests.image.stages import build

CAPTURED = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
PLAIN_LAYOUT = "Graphviz could not be loaded"
COMPILED_LIBRARIES = "highspy, neo4j, numba, psycopg, pyarrow.compute, pygraphviz"


def run(stage, *command, **settings):
    """What the command printed. It must succeed."""
    process = stage.start(command, settings, **CAPTURED)
    output, _ = process.communicate()
    assert process.returncode == 0, f"{command} exited with {process.returncode}:\n{output}"
    return output


def one_night(image, **settings):
    """Runs the scheduler until its first audit ends. Gives what it printed, and its reports."""
    output = ""
    with image.start(["timeout", "600", "nightly-audit"], settings, **CAPTURED) as scheduler:
        for line in scheduler.stdout:
            output += line
            if "The next is at" in line:
                break
        scheduler.stdout.close()
        # `unshare` holds SIGTERM back, but its one child hands it on.
        child = Path(f"/proc/{scheduler.pid}/task/{scheduler.pid}/children").read_text()
        os.kill(int(child), signal.SIGTERM)
    assert scheduler.returncode == 0, output
    return output, {path.name: path.read_text() for path in image.path("/reports").iterdir()}


def check_the_image(image):
    shutil.copytree(CHECKOUT / "examples", image.path("/data"), dirs_exist_ok=True)
    assert "audit" in run(image, *image.entrypoint, *image.default_arguments)
    run(image, "python", "-c", f"import {COMPILED_LIBRARIES}")
    # The backbone is drawn as a map, which needs no Graphviz.
    run(image, *image.entrypoint, "audit", "links.csv", "--html", "/tmp/audit.html")
    assert PLAIN_LAYOUT not in image.path("/tmp/audit.html").read_text()
    store = "/cache/network.db"
    run(image, *image.entrypoint, "import", "backbone.json", store)
    # The example breaks its policy on purpose.
    for policy, exit_code, passed in [("", 0, 1), ("policy.toml", 1, 0)]:
        output, reports = one_night(image, TECC_URL=store, AUDIT_POLICY=policy)
        assert reports.get("exit-code") == f"{exit_code}\n", output
        assert re.search(rf"^tecc_audit_passed\S* {passed}$", reports["audit.prom"], re.MULTILINE)
        assert "Vancouver" in reports["audit.html"]
        print(output.splitlines()[-1])


def check_without_system_libraries(stage):
    """The first stage is a plain `pip install`, on a system that cannot load Graphviz."""
    shutil.copy(CHECKOUT / "examples/links.csv", stage.path("."))
    run(stage, "/opt/tecc/bin/tecc", "audit", "links.csv", "--html", "audit.html")
    assert PLAIN_LAYOUT in stage.path("audit.html").read_text()


def main():
    if os.geteuid():
        raise SystemExit("Making and entering a Debian root needs root. Run: sudo make image")
    with tempfile.TemporaryDirectory(prefix="tecc-image-") as folder:
        stages = build(Path(folder))
        check_the_image(stages[""])
        check_without_system_libraries(stages["build"])
    print("The image works.")


if __name__ == "__main__":
    main()
