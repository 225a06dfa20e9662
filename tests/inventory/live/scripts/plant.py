"""A small network with one of everything, made through the system's own models.

tests/inventory/expected.py says what it amounts to.
"""

from django.apps import apps


def model(label):
    return apps.get_model(label)


class Builder:
    """What the two systems spell alike."""

    def __init__(self):
        self.devices, self.interfaces = {}, {}
        self.maker = self.make("dcim.Manufacturer", name="Maker")
        self.type = self.make("dcim.DeviceType", manufacturer=self.maker, model="Box")
        self.provider = self.make("circuits.Provider", name="Telco")
        self.circuit_type = self.make("circuits.CircuitType", name="Leased")

    def make(self, label, /, **fields):
        made = model(label)(**self.completed(model(label), fields))
        made.save()
        return made

    def device(self, name, place, role, **fields):
        fields |= {self.place_field: place, "role": role, "device_type": self.type}
        self.devices[name] = self.make("dcim.Device", name=name, **fields)
        return self.devices[name]

    def interface(self, name, **fields):
        if name not in self.interfaces:
            device, port = name.split()
            fields = {"type": "1000base-t", "device": self.devices[device]} | fields
            self.interfaces[name] = self.make("dcim.Interface", name=port, **fields)
        return self.interfaces[name]

    def cable(self, a, b, status="connected", **fields):
        a, b = (self.interface(end) if isinstance(end, str) else end for end in (a, b))
        return self.make("dcim.Cable", status=status, **self.ends(a, b), **fields)

    def panel(self, device):
        common = {"device": device, "type": "lc"}
        rear = self.make("dcim.RearPort", name="rear", positions=3, **common)
        return rear, [self.front_port(rear, n, name=f"f{n}", **common) for n in (1, 2, 3)]

    def circuit(self, cid, *ends, **fields):
        fields |= {"provider": self.provider, self.circuit_type_field: self.circuit_type}
        circuit = self.make("circuits.Circuit", cid=cid, **fields)
        return [
            self.make(
                "circuits.CircuitTermination", circuit=circuit, term_side=side, **self.at(end)
            )
            for side, end in zip("AZ", ends, strict=False)
        ]

    def module(self, device, status):
        kind = self.make("dcim.ModuleType", manufacturer=self.maker, model="Card")
        return self.make("dcim.Module", module_type=kind, status=status, **self.bay(device))


class NetBox(Builder):
    place_field, circuit_type_field, role_model = "site", "type", "dcim.DeviceRole"

    def completed(self, kind, fields):
        if any(field.name == "slug" for field in kind._meta.fields):
            fields["slug"] = (fields.get("name") or fields["model"]).lower().replace(" ", "-")
        return fields

    def site(self, name, **fields):
        return self.make("dcim.Site", name=name, **fields)

    def ends(self, a, b):
        return {"a_terminations": [a], "b_terminations": b if isinstance(b, list) else [b]}

    def at(self, end):
        return {"termination": end}

    def bay(self, device):
        return {
            "device": device,
            "module_bay": self.make("dcim.ModuleBay", device=device, name="1"),
        }

    def front_port(self, rear, position, **fields):
        front = self.make("dcim.FrontPort", **fields)
        self.make("dcim.PortMapping", front_port=front, rear_port=rear, rear_port_position=position)
        return front

    def specialities(self):
        radios = [self.interface(f"{n} radio", type="ieee802.11ac") for n in ("acc1", "branch")]
        self.make("wireless.WirelessLink", interface_a=radios[0], interface_b=radios[1])
        parent = self.interface("core1 q1", type="40gbase-x-qsfpp", channels=4)
        for n in (1, 2):
            self.interface(f"core1 q1/{n}", type="channel", parent=parent, channel_id=n)
        legs = [self.interface(name) for name in ("core2 leg", "acc1 leg")]
        self.cable(parent, legs, profile="breakout-1c4p-4c1p", label="FAN")


class Nautobot(Builder):
    place_field, circuit_type_field, role_model = "location", "circuit_type", "extras.Role"

    def completed(self, kind, fields):
        if any(field.name == "status" for field in kind._meta.fields):
            name = fields.get("status", "active").title()
            fields["status"], _ = model("extras.Status").objects.get_or_create(name=name)
        return fields

    def site(self, name, **fields):
        """A room inside the site, which has the coordinates."""
        kinds = model("dcim.LocationType").objects
        outer, _ = kinds.get_or_create(name="Site")
        inner, _ = kinds.get_or_create(name="Room", parent=outer)
        site = self.make("dcim.Location", name=name, location_type=outer, **fields)
        room = "Shed" if name == "Narvik" else "Hall"
        return self.make("dcim.Location", name=room, location_type=inner, parent=site)

    def ends(self, a, b):
        return {"termination_a": a, "termination_b": b}

    def at(self, end):
        names = {"providernetwork": "provider_network", "cloudnetwork": "cloud_network"}
        return {names.get(end._meta.model_name, "location"): end}

    def bay(self, device):
        return {"parent_module_bay": self.make("dcim.ModuleBay", parent_device=device, name="1")}

    def interface(self, name, **fields):
        return super().interface(name, **fields | ({"device": None} if "module" in fields else {}))

    def front_port(self, rear, position, **fields):
        return self.make("dcim.FrontPort", rear_port=rear, rear_port_position=position, **fields)

    def specialities(self):
        account = self.make("cloud.CloudAccount", name="Ours", provider=self.maker)
        kind = self.make("cloud.CloudResourceType", name="VPC", provider=self.maker)
        cloud = self.make(
            "cloud.CloudNetwork", name="VPC", cloud_account=account, cloud_resource_type=kind
        )
        self.cable("core2 cloud", self.circuit("DX", self.devices["core2"].location, cloud)[0])
        if hasattr(model("dcim.Cable"), "add_termination"):
            fan = self.make("dcim.CableType", name="Fan", b_connectors=4, total_lanes=4)
            cable = self.cable("core1 q1", "core2 leg", cable_type=fan, label="FAN")
            cable.add_termination(self.interface("acc1 leg"), "B", connector=2)


def main(system, **_):
    b = {"netbox": NetBox, "nautobot": Nautobot}[system]()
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
    wan = b.make("circuits.ProviderNetwork", name="WAN", provider=b.provider)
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
    b.specialities()
