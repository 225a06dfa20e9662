"""A small network with one of everything, made through the system's own models.

tests/inventory/expected.py says what it amounts to.
"""

from builders import builder


def netbox_specialities(b):
    radios = [b.interface(f"{n} radio", type="ieee802.11ac") for n in ("acc1", "branch")]
    b.make("wireless.WirelessLink", interface_a=radios[0], interface_b=radios[1])


def nautobot_specialities(b):
    account = b.make("cloud.CloudAccount", name="Ours", provider=b.maker)
    kind = b.make("cloud.CloudResourceType", name="VPC", provider=b.maker)
    cloud = b.make(
        "cloud.CloudNetwork", name="VPC", cloud_account=account, cloud_resource_type=kind
    )
    b.cable("core2 cloud", b.circuit("DX", b.devices["core2"].location, cloud)[0])


def main(system, **_):
    b = builder(system)
    oslo, bergen = b.site("Oslo", longitude=10.75, latitude=59.91), b.site("Bergen")
    core, access = (b.make(b.role_model, name=name) for name in ("Core Switch", "Access"))
    rack = b.make("dcim.Rack", name="R1", **{b.place_field: oslo})
    tenant = b.make("tenancy.Tenant", name="Acme & Søn")
    core1 = b.device("core1", oslo, core, rack=rack, tenant=tenant)
    core1.tags.add(*(b.make("extras.Tag", name=name) for name in ("Gold", "Blue")))
    core2 = b.device("core2", oslo, core)
    for name, status in {"acc1": "active", "acc2": "failed", "acc3": "planned"}.items():
        b.device(name, oslo, access, status=status)
    b.device("branch", bergen, access)
    b.device("oob", oslo, access)
    b.device("apart", b.site("Narvik"), access)

    lag = b.interface("core1 ae0", type="lag")
    for port in ("e1", "e2"):
        b.cable(b.interface(f"core1 {port}", lag=lag), f"core2 {port}")
    (near_rear, near), (far_rear, far) = (b.panel(b.device(n, oslo, access)) for n in ("p1", "p2"))
    b.cable(near_rear, far_rear, label="TRUNK")
    for n in (1, 2):
        b.cable(f"core{n} e3", near[n - 1])
        b.cable(far[n - 1], f"acc1 e{n}")
    here, there = b.circuit("LINE", oslo, bergen)
    b.cable("core2 e4", here)
    b.cable(there, "branch e1")
    wan = b.make(
        "circuits.ProviderNetwork", name="WAN", provider=b.named("circuits.Provider", "Telco")
    )
    b.cable("core1 e4", b.circuit("M1", oslo, wan)[0])
    b.cable("branch e2", b.circuit("M2", bergen, wan)[0])

    b.cable("branch e3", b.circuit("M3", bergen, wan, status="offline")[0])
    b.cable("branch e4", b.circuit("INET", bergen)[0])
    b.cable("core1 e5", "acc2 e1")
    b.cable("core2 e5", "acc3 e1")
    b.cable("core2 e6", "acc1 e3", status="planned")
    b.cable(b.interface("core1 mgmt", mgmt_only=True), "oob e1")
    shut = b.interface("core1 ae1", type="lag", enabled=False)
    b.cable(b.interface("core1 e6", lag=shut), "acc1 e4")
    b.cable(b.interface("core2 m1", module=b.module(core2, "failed")), "acc1 e5")
    console = b.make("dcim.ConsolePort", device=core1, name="con")
    b.cable(console, b.make("dcim.ConsoleServerPort", device=b.devices["oob"], name="1"))
    b.interface("acc1 spare")
    {"netbox": netbox_specialities, "nautobot": nautobot_specialities}[system](b)
    b.breakout("core1 q1", {"core2 leg": True, "acc1 leg": True}, label="FAN")
