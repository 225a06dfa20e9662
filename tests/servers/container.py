"""A server in a container, through testcontainers."""

import os
from contextlib import closing
from pathlib import Path

from .product import LOOPBACK, Product, ServerError, Settings, Setup


def docker_answers() -> bool:
    """Whether to use an engine. A remote one is no use: its loopback ports are out of reach."""
    if os.environ.get("TECC_TEST_NO_DOCKER"):
        return False
    address = os.environ.get("DOCKER_HOST") or "unix:///var/run/docker.sock"
    if not (address.startswith("unix://") and Path(address.removeprefix("unix://")).is_socket()):
        return False

    import docker

    try:
        with closing(docker.DockerClient(base_url=address, timeout=5)) as client:
            return client.ping()
    except (docker.errors.DockerException, OSError):
        return False


class Container:
    def __init__(self, product: Product, setup: Setup) -> None:
        from testcontainers.core.config import testcontainers_config
        from testcontainers.core.container import DockerContainer

        # The reaper would publish a port of its own on every interface.
        testcontainers_config.ryuk_disabled = True
        image = product.image(setup)
        self._container = DockerContainer(image.tag, env=image.environment, shm_size="1g")
        if image.arguments:
            self._container.with_command(image.arguments)
        # with_bind_ports takes no address. A fixed port also survives a restart.
        self._container.ports[f"{image.port}/tcp"] = (LOOPBACK, setup.port)
        self._created = False
        self._removed = False

    def launch(self, settings: Settings | None = None) -> None:
        from docker.errors import DockerException

        if settings:
            raise ServerError("A container keeps its settings. Ask for a local server.")
        try:
            if self._created:
                self._container.get_wrapped_container().start()
            else:
                self._container.start()
                self._created = True
        except DockerException as error:
            raise ServerError(
                f"Docker could not start {self._container.image}: {error}. "
                "Set TECC_TEST_NO_DOCKER=1 to use local processes."
            ) from error

    def halt(self, *, cleanly: bool = False) -> None:
        container = self._container.get_wrapped_container()
        container.kill("SIGTERM" if cleanly else "SIGKILL")
        container.wait()

    def remove(self) -> None:
        if not self._removed:
            self._removed = True
            self._container.stop()

    def is_running(self) -> bool:
        self._container.reload()
        return self._container.status in ("created", "running")

    def log(self) -> str:
        return self._container.get_wrapped_container().logs().decode(errors="replace")
