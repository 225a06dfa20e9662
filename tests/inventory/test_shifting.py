"""Data that changes while it is read, or that the token sees only in part."""

import random
from copy import deepcopy

import pytest

from tecc_db.errors import DatabaseError
from tests.inventory.live.installation import RELEASES
from tests.inventory.replay import LONG_AGO, Reply


def once(server, when, change):
    def interfere(request):
        if when(request):
            server.interfere = lambda _: None
            change()

    server.interfere = interfere


def add_spare(server, number, place=None, **fields):
    """A device that is no node, but shows among the omissions."""
    devices = server.objects("dcim/devices")
    spare = deepcopy(devices[-1]) | {"id": number, "name": f"spare{number}"}
    devices.insert(len(devices) if place is None else place, spare)
    server.save(spare, **fields)


def test_a_deletion_and_an_insertion_between_pages_skip_nothing(server, read):
    """The count stays the same, and plain paging would miss the device that slides forward."""
    for number in (-3, -2, -1):
        add_spare(server, number, place=0, last_updated=LONG_AGO)
    server.page_size = 2

    def change():
        del server.objects("dcim/devices")[0]
        add_spare(server, 100)

    once(server, lambda request: request.is_page("dcim/devices", later=True), change)
    found = read(server)
    assert found == read(server)
    spares = [name for name in found["omissions"]["no data path leads from it"] if "spare" in name]
    assert spares == ["spare-2", "spare-3", "spare100"]


def test_a_change_at_any_moment_gives_the_network_before_or_after_it(serve, read):
    def change(server, rng):
        """Removes a cable with all its traces, shuts a port and adds a device."""
        cable = server.objects("dcim/cables").pop(rng.randrange(8))
        ends = server.objects("dcim/cable-terminations")
        for end in [end for end in ends if end["cable"] == cable["id"]]:
            ends.remove(end)
            path = end["termination_type"].replace(".", "/").replace("port", "-port") + "s"
            path = path.replace("circuittermination", "circuit-termination")
            ports = server.objects(path)
            (port,) = (each for each in ports if each["id"] == end["termination_id"])
            server.save(port, cable=None, cable_end=None)
            if path.startswith("dcim"):
                ports.remove(port)
        server.save(rng.choice(server.objects("dcim/interfaces")[:10]), enabled=False)
        add_spare(server, 100, place=rng.randrange(9))

    outcomes = []
    for moment in range(1, 44, 3):
        server = serve()
        server.page_size = 6
        once(
            server,
            lambda _, server=server, moment=moment: len(server.requests) == moment,
            lambda server=server, moment=moment: change(server, random.Random(moment)),
        )
        found, after = read(server), read(server)
        assert after != server.by_sql
        assert found in (server.by_sql, after)
        outcomes.append(found == after)
    assert sum(outcomes) > 9


@pytest.mark.parametrize("release", RELEASES)
def test_many_edits_after_their_page_was_read_are_all_seen(serve, read, release):
    server = serve(release)
    server.page_size, interfaces = 4, server.objects("dcim/interfaces")
    for unstamped in interfaces[-6:]:
        unstamped["last_updated"] = None
    once(
        server,
        lambda request: request.is_page("circuits/circuits"),
        lambda: [server.save(each, name=f"new {each['name']}") for each in interfaces[:-6]],
    )
    assert read(server) == read(server) != server.by_sql


def test_saving_what_does_not_matter_costs_no_second_reading(server, read):
    def interfere(_):
        server.save(server.objects("dcim/interfaces")[0], description=str(len(server.requests)))

    server.interfere = interfere
    assert read(server) == server.by_sql
    assert sum(request.is_page("dcim/cables") for request in server.requests) == 1


def test_data_that_never_rests_is_an_error(server, read):
    server.interfere = lambda _: add_spare(server, 100 + len(server.requests))
    with pytest.raises(DatabaseError, match="differently in each of 5 readings"):
        read(server)


@pytest.mark.parametrize("results", [[], None])
def test_a_list_that_ends_before_its_count_is_an_error(server, read, results):
    cables = server.objects("dcim/cables")
    page = {"count": len(cables), "next": None, "results": cables[:5] if results is None else []}
    server.interfere = lambda request: request.path == "dcim/cables" and Reply(200, page)
    with pytest.raises(DatabaseError, match="dcim/cables differently"):
        read(server)


@pytest.mark.parametrize("release", RELEASES[:2])
def test_no_object_can_be_hidden_without_an_error_or_the_same_graph(serve, read, release):
    server, refused = serve(release), 0
    for path in sorted({name.partition("?")[0] for name in server.lists}):
        objects = server.objects(path)
        if not objects:
            continue
        hidden = objects.pop(0)
        try:
            found = read(server)
        except DatabaseError as error:
            assert "the network would be incomplete" in str(error), path
            refused += 1
        else:
            assert found["links"] == server.by_sql["links"], path
        objects.insert(0, hidden)
    assert refused >= 9
