"""Builds each stage of the Dockerfile in a copy of a minimal Debian root."""

import json
import os
import shlex
import shutil
import ssl
import subprocess
from pathlib import Path
from string import Template

from tests.image.dockerfile import CHECKOUT, steps
from tests.servers.java import cached

BASE_IMAGE = "python:3.11-slim-bookworm"
PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
AUTHORITIES = "/etc/ssl/certs/ca-certificates.crt"
DOWNLOAD_SETTINGS = ("http_proxy", "https_proxy", "no_proxy", "PIP_INDEX_URL")


def debian_root():
    """What stands for the base image: Debian's essential packages, and its own Python 3.11."""

    def bootstrap(work):
        packages = "--include=ca-certificates,python-is-python3,python3-venv"
        command = ["debootstrap", "--variant=minbase", packages, "bookworm", work / "root"]
        environment = os.environ | {"PATH": f"{os.environ['PATH']}:{PATH}"}
        subprocess.run(command, check=True, env=environment, stdout=subprocess.DEVNULL)
        for download in (work / "root/var/cache/apt/archives").glob("*.deb"):
            download.unlink()
        return work / "root"

    return cached("debian-bookworm", bootstrap)


class Stage:
    """A file system, and the settings that its commands run with."""

    def __init__(self, root):
        self.root = root
        self.environment = {"PATH": PATH, "LANG": "C.UTF-8"}
        self.folder, self.user, self.entrypoint, self.default_arguments = "/", "0:0", [], []
        _copy(debian_root(), root)
        # So that apt and pip reach their packages as they do on this machine.
        for name in ("/etc/hosts", "/etc/resolv.conf"):
            shutil.copyfile(name, self.path(name))
        if authorities := ssl.get_default_verify_paths().cafile:
            shutil.copyfile(authorities, self.path(AUTHORITIES))

    def path(self, inside):
        """Where a path of the stage is on this machine."""
        return self.root / Path(self.folder, inside).relative_to("/")

    def start(self, command, settings=None, **options):
        """As in a container, whatever the command leaves running ends with it."""
        user, group = self.user.split(":")
        isolated = [shutil.which("unshare"), "--pid", "--kill-child", "--mount-proc"]
        isolated += [f"--root={self.root}", f"--wd={self.folder}"]
        isolated += [f"--setuid={user}", f"--setgid={group}"]
        environment = self.environment | (settings or {})
        return subprocess.Popen(
            [*isolated, *command], env=environment, stdin=subprocess.DEVNULL, text=True, **options
        )

    def apply(self, instruction, rest, earlier_stages):
        match instruction, shlex.split(rest):
            case "RUN", _:
                settings = {
                    name: os.environ[name] for name in DOWNLOAD_SETTINGS & os.environ.keys()
                }
                settings["PIP_CERT"] = AUTHORITIES
                if self.start(["sh", "-c", rest], settings, stdout=subprocess.DEVNULL).wait():
                    raise SystemExit(f"This step of the Dockerfile failed: {rest}")
            case "COPY", [option, source, target] if option.startswith("--from="):
                stage = earlier_stages[option.removeprefix("--from=")]
                _copy(stage.path(source), self.path(target))
            case "COPY", [*sources, target]:
                for source in sources:
                    name = Path(source).name if target.endswith("/") else ""
                    _copy(CHECKOUT / source, self.path(target) / name)
            case "ENV", settings:
                for name, value in (setting.split("=", 1) for setting in settings):
                    self.environment[name] = Template(value).substitute(self.environment)
            case "WORKDIR", [folder]:
                self.folder = folder
                self.path(folder).mkdir(parents=True, exist_ok=True)
            case "USER", [user]:
                self.user = user
            case "ENTRYPOINT", _:
                self.entrypoint = json.loads(rest)
            case "CMD", _:
                self.default_arguments = json.loads(rest)
            case _:
                raise SystemExit(f"{__file__} does not know this step: {instruction} {rest}")


def build(folder):
    """Every stage by its name. The last, which is the image, has the name ''."""
    stages = {}
    for instruction, rest in steps():
        print(instruction, " ".join(rest.split()), flush=True)
        if instruction == "FROM":
            base, _, name = rest.partition(" AS ")
            if base != BASE_IMAGE:
                raise SystemExit(f"The root that {__file__} makes cannot stand for {base}.")
            stage = stages[name] = Stage(folder / f"stage-{len(stages)}")
        else:
            stage.apply(instruction, rest, stages)
    return stages


def _copy(source, target):
    """Keeps links, modes and device files, which `shutil.copytree` cannot."""
    subprocess.run(["cp", "--archive", "--no-target-directory", source, target], check=True)
