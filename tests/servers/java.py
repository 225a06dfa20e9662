"""A Java runtime, and jars from Maven Central."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from . import conda
from .process import find_program, run

POM = """\
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>tecc</groupId><artifactId>test-server</artifactId><version>1</version>
  <dependencies>{}</dependencies>
</project>
"""
DEPENDENCY = (
    "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"
)
PLUGIN = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1"


def find_java(minimum: int) -> str:
    """The oldest runtime that is new enough, since each Neo4j supports only a few."""
    candidates = [str(path) for path in sorted(Path("/usr/lib/jvm").glob("*/bin/java"))]
    if on_path := shutil.which("java"):
        candidates.insert(0, on_path)
    if home := os.environ.get("JAVA_HOME"):
        candidates.insert(0, f"{home}/bin/java")
    versions = {java: _version(java) for java in dict.fromkeys(map(os.path.realpath, candidates))}
    suitable = [java for java, version in versions.items() if version >= minimum]
    if not suitable:
        return str(conda.programs("openjdk", str(minimum)) / "java")
    return min(suitable, key=versions.__getitem__)


@cache
def _version(java: str) -> int:
    try:
        banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
    except OSError:
        return 0
    match = re.search(r'version "(\d+)', banner)
    return int(match[1]) if match else 0


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("tecc_db-tests", ensure_exists=True)


def cached(name: str, make: Callable[[Path], Path]) -> Path:
    """A folder in the cache. If it is missing, `make` builds it inside a temporary one."""
    from filelock import FileLock

    root = cache_folder()
    folder = root / name
    if folder.is_dir():
        return folder
    # One lock for all: Maven's own repository is not safe for two writers.
    with FileLock(root / "maven.lock"), tempfile.TemporaryDirectory(dir=root) as temporary:
        if not folder.is_dir():
            print(f"Fetching {name} into {root}", file=sys.stderr)
            make(Path(temporary)).rename(folder)
    return folder


def fetch_jars(*artifacts: str) -> Path:
    """The cached folder of these `group:name:version` artifacts and all they need to run."""

    def fetch(work: Path) -> Path:
        dependencies = "".join(DEPENDENCY.format(*each.split(":")) for each in artifacts)
        (work / "pom.xml").write_text(POM.format(dependencies))
        maven = [find_program("mvn", package="maven"), "--batch-mode", "--quiet"]
        run([*maven, f"{PLUGIN}:copy-dependencies", "-DincludeScope=runtime"], work)
        return work / "target" / "dependency"

    return cached("+".join("-".join(artifact.split(":")[1:]) for artifact in artifacts), fetch)
