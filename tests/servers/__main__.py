"""Keep test servers running between test runs."""

import argparse
import signal
import sys
from contextlib import ExitStack, suppress

from . import KINDS, PRODUCTS, ServerError, start_server, url_variable
from .java import find_java
from .mysql import OracleMySQL
from .neo4j import Neo4j
from .postgresql import PostgreSQL18


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.servers", description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--large", action="store_true", help="size the servers for benchmarks")
    parser.add_argument("--fetch", action="store_true", help="first fetch what Debian lacks")
    arguments = parser.parse_args()
    if set(arguments.kinds) - set(KINDS) or not (arguments.kinds or arguments.fetch):
        parser.error(f"choose from: {', '.join(KINDS)}")
    try:
        if arguments.fetch:
            fetch()
        if arguments.kinds:
            serve(arguments.kinds, arguments.large)
    except ServerError as error:
        sys.exit(str(error))


def fetch() -> None:
    for product in PRODUCTS.values():
        if isinstance(product, Neo4j):
            product.jars()
            find_java(product.java)
    PostgreSQL18().programs()
    OracleMySQL().program()


def serve(kinds: list[str], large: bool) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as running:
        for kind in kinds:
            server = running.enter_context(start_server(kind, large=large))
            print(f"export {url_variable(kind)}={server.url}", flush=True)
        print("Ready. Stop with Ctrl-C or SIGTERM.", file=sys.stderr)
        while True:
            signal.pause()


if __name__ == "__main__":
    main()
