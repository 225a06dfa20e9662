"""Programs that Debian 12 lacks, from conda-forge."""

import asyncio
import os
import shutil
import sys
from pathlib import Path

from .product import ServerError


def programs(package: str, version: str) -> Path:
    """The `bin` folder of a package, which is installed on first use."""
    from filelock import FileLock

    prefix = _root() / f"{package}-{version}"
    # A prefix cannot be built elsewhere and renamed, because its programs hold its path.
    whole = prefix / "installed"
    if not whole.exists():
        with FileLock(_root() / "conda.lock"):
            if not whole.exists():
                print(f"Fetching {package} {version} into {prefix}", file=sys.stderr)
                shutil.rmtree(prefix, ignore_errors=True)
                asyncio.run(_install(f"{package}={version}", prefix))
                whole.touch()
    return prefix / "bin"


def _root() -> Path:
    from platformdirs import site_cache_path, user_cache_path

    # Under root the SQL servers run as `nobody`, who may not enter root's home.
    cache_path = user_cache_path if os.geteuid() else site_cache_path
    return cache_path("tecc_db-tests", ensure_exists=True)


async def _install(wanted: str, prefix: Path) -> None:
    from rattler import VirtualPackage, install, solve

    try:
        packages = await solve(["conda-forge"], [wanted], virtual_packages=VirtualPackage.detect())
        await install(packages, prefix, show_progress=False)
    except Exception as error:  # Rattler's errors share no narrower class.
        raise ServerError(
            f"Cannot install {wanted} from conda-forge: {error}\n"
            "Try again with a network, or start a Docker engine."
        ) from error
