"""What NetBox and Nautobot say of nodes, and the full list of what is left out."""

import secrets

import pytest
from sqlalchemy import make_url

from tests.presets.fixtures import Plant, connect, load_netbox
from tests.presets.reading import attributes_of, graph_of, omissions_of, read_rows


def office():
    plant = Plant()
    a = plant.device(
        "a",
        site_id=plant.named("site", "New York"),
        role_id=plant.named("role", "Core Switch"),
        tenant_id=plant.named("tenant", "Acme"),
        rack_id=plant.named("rack", "R1"),
    )
    b = plant.device("b", status="failed")
    gold, blue = plant.named("tag", "Gold"), plant.named("tag", "Blue")
    plant.tag(a, gold)
    plant.tag(a, blue)
    plant.tag(b, gold, model="site")
    plant.cable(a, b)
    plant.cable(a, plant.circuit("M1", provider_network=plant.network("WAN"))[0])
    return plant


@pytest.mark.parametrize("release", ["netbox 4.2", "nautobot 3.2"])
def test_attributes(plant_rows, release):
    expected = {
        "a": {
            "site": "New York",
            "role": "Core Switch",
            "rack": "R1",
            "tenant": "Acme",
            "tag": ["Blue", "Gold"],
            "status": "active",
        },
        "b": {"site": "Main", "status": "failed"},
        "WAN": {"role": "provider network", "provider": "Telco"},
    }
    if release.startswith("netbox"):
        expected["a"] |= {"site_slug": ["new-york"], "role_slug": ["core-switch"]}
        expected["a"] |= {"tenant_slug": ["acme"], "tag_slug": ["blue", "gold"]}
        expected["b"] |= {"site_slug": ["main"]}
    assert attributes_of(plant_rows(office(), release)) == expected


def test_two_racks_of_one_name_stay_two(plant_rows):
    plant = Plant()
    plant.cable(*(plant.device(name, rack_id=plant.named("rack", "Closet")) for name in "ab"))
    found = attributes_of(plant_rows(plant, "netbox 4.7")).values()
    assert [(each["rack"], each["rack_slug"]) for each in found] == [
        ("Closet #1", ["Closet"]),
        ("Closet #2", ["Closet"]),
    ]


def test_a_nautobot_site_is_the_enclosing_location_of_that_type(plant_rows):
    plant = Plant()
    region, site, room = (plant.named("locationtype", name) for name in ("Region", "Site", "Room"))
    europe = plant.named("site", "Europe", location_type_id=region)
    oslo = plant.named("site", "Oslo", location_type_id=site, parent_id=europe)
    cellar = plant.named("site", "Cellar", location_type_id=room, parent_id=oslo)
    plant.cable(plant.device("a", site_id=cellar), plant.device("b", site_id=europe))
    end, _ = plant.circuit("DX")
    plant.add("cloud", id=99, name="VPC")
    plant.rows["circuittermination"][-1]["cloud_network_id"] = 99
    plant.cable(1, end)
    assert attributes_of(plant_rows(plant, "nautobot 2.4")) == {
        "a": {"site": "Oslo", "location": ["Cellar", "Europe", "Oslo"], "status": "active"},
        "b": {"site": "Europe", "location": ["Europe"], "status": "active"},
        "VPC": {"role": "cloud network"},
    }


def test_a_user_who_may_read_only_the_cabling_gets_the_graph_and_a_warning(servers):
    url, user = servers("postgresql").fresh_url(), f"reader_{secrets.token_hex(4)}"
    load_netbox(url, office(), "4.2")
    withheld = "circuits_providernetwork, dcim_devicerole, extras_tag"
    with connect(url) as connection:
        connection.exec_driver_sql(
            f"CREATE ROLE {user} LOGIN PASSWORD '{user}'; "
            f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {user}; "
            f"REVOKE SELECT ON {withheld} FROM {user}"
        )
    rows = read_rows(make_url(url).set(username=user, password=user), "netbox")
    assert graph_of(rows).links.keys() == graph_of(read_rows(url, "netbox")).links.keys()
    assert graph_of(rows).names == ["a", "b", "provider network #1"]
    assert {"role", "tag", "site", "rack"} & rows.node_attributes.keys() == {"site", "rack"}
    assert f"this user cannot read {withheld}. Grant SELECT" in rows.warnings[-1]


@pytest.mark.parametrize("release", ["netbox 4.7", "nautobot 2.4", "nautobot 3.2"])
def test_everything_left_out_is_listed(plant_rows, release):
    plant = Plant()
    a, b = plant.devices("ab")
    for _ in range(3):
        plant.cable(a, b, status="planned")
    plant.cable(a, a)
    plant.cable(plant.port("powerport"), plant.port("powerport"), label="feed")
    plant.trunk(1)
    plant.circuit("spare")
    plant.device("next", status="planned")
    rows = plant_rows(plant, release)
    assert omissions_of(rows) == {
        "the cable is planned": ["a e1 <-> b e2", "a e3 <-> b e4", "a e5 <-> b e6"],
        "both ends are on one node": ["a e7 <-> a e8"],
        "it is a power or console cable": ["cable #5 (feed)"],
        "it is part of no complete path": ["cable #6", "circuit #1 (Telco spare)"],
        "its status is planned": ["next"],
        "no data path leads from it": ["panel1", "panel2"],
    }
    assert rows.warnings == ("Left out, because the cable is planned: a e1 <-> b e2 and 2 more.",)
