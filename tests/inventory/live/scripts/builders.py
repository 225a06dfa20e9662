"""Makes objects through the models of NetBox or Nautobot, in that system's own shell."""

from django.apps import apps
from django.contrib.contenttypes.models import ContentType


def model(label):
    return apps.get_model(label)


def builder(system):
    return {"netbox": NetBox, "nautobot": Nautobot}[system]()


def content_types(*labels):
    return [ContentType.objects.get_for_model(model(label)).pk for label in labels]


class Builder:
    """What the two systems spell alike."""

    def __init__(self):
        self.devices, self.interfaces = {}, {}
        self.maker = self.make("dcim.Manufacturer", name="Maker")
        self.type = self.make("dcim.DeviceType", manufacturer=self.maker, model="Box")
        self._named, self._count = {}, 0

    def number(self):
        self._count += 1
        return self._count

    def named(self, label, name, **fields):
        """The one object of that kind and name, made on first use."""
        if (label, name) not in self._named:
            self._named[label, name] = self.make(label, name=name, **fields)
        return self._named[label, name]

    def make(self, label, /, **fields):
        made = model(label)(**self.completed(model(label), fields))
        made.save()
        return made

    def device(self, name, place, role, /, **fields):
        fields |= {self.place_field: place, "role": role, "device_type": self.type}
        self.devices[name] = self.make("dcim.Device", **{"name": name} | fields)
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

    def panel(self, device, side="", **fields):
        common = {"type": "lc"} | self.holder(device, fields.get("module"))
        rear = self.make("dcim.RearPort", name=f"rear{side}", positions=3, **common)
        return rear, [self.front_port(rear, n, name=f"f{side}{n}", **common) for n in (1, 2, 3)]

    def circuit(self, cid, *ends, provider="Telco", kind="Leased", **fields):
        fields["provider"] = self.named("circuits.Provider", provider)
        fields[self.circuit_type_field] = self.named("circuits.CircuitType", kind)
        circuit = self.make("circuits.Circuit", cid=cid, **fields)
        return [
            self.make(
                "circuits.CircuitTermination", circuit=circuit, term_side=side, **self.at(end)
            )
            for side, end in zip("AZ", ends, strict=False)
        ]

    def module(self, device, status="active", bay="1", inside=None):
        kind = self.make("dcim.ModuleType", manufacturer=self.maker, model=f"Card {self.number()}")
        place = self.bay(device, bay, inside)
        return self.make("dcim.Module", module_type=kind, status=status, **place)

    def tag(self, tagged, name):
        tagged.tags.add(self.named("extras.Tag", name))


class NetBox(Builder):
    place_field, circuit_type_field, role_model = "site", "type", "dcim.DeviceRole"
    has_tunnels = True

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

    def bay(self, device, name, inside):
        bay = self.make("dcim.ModuleBay", device=device, name=name, module=inside)
        return {"device": device, "module_bay": bay}

    def holder(self, device, module):
        return {"device": device, "module": module}

    def front_port(self, rear, position, **fields):
        front = self.make("dcim.FrontPort", **fields)
        self.make("dcim.PortMapping", front_port=front, rear_port=rear, rear_port_position=position)
        return front

    def breakout(self, port, legs, **fields):
        """`legs` has each far interface, and whether its lane is enabled."""
        parent = self.interface(port, type="40gbase-x-qsfpp", channels=4)
        for n, enabled in enumerate(legs.values(), 1):
            self.interface(
                f"{port}/{n}", type="channel", parent=parent, channel_id=n, enabled=enabled
            )
        self.cable(parent, list(map(self.interface, legs)), profile="breakout-1c4p-4c1p", **fields)

    def custom_field(self, name):
        choices = [[f"DUCT-{n}", f"Duct {n}"] for n in range(1, 10)]
        offered = self.make("extras.CustomFieldChoiceSet", name=name, extra_choices=choices)
        field = self.make("extras.CustomField", name=name, type="multiselect", choice_set=offered)
        field.object_types.set(content_types("dcim.Cable", "circuits.Circuit"))

    def set_field(self, owner, name, value):
        type(owner).objects.filter(pk=owner.pk).update(custom_field_data={name: value})

    def bundle(self, cable, name):
        bundle = self.named("dcim.CableBundle", name)
        type(cable).objects.filter(pk=cable.pk).update(bundle=bundle)

    def group(self, circuit, name):
        group = self.named("circuits.CircuitGroup", name)
        self.make("circuits.CircuitGroupAssignment", group=group, member=circuit)

    def cluster(self, name, *hosts):
        kind = self.named("virtualization.ClusterType", "KVM")
        cluster = self.make("virtualization.Cluster", name=name, type=kind)
        model("dcim.Device").objects.filter(pk__in=[host.pk for host in hosts]).update(
            cluster=cluster
        )
        return {"cluster": cluster, "device": hosts[0] if len(hosts) == 1 else None}

    def tunnel(self, name, *ends):
        """Each end is a device, and the interface of its outside address or None."""
        tunnel = self.make("vpn.Tunnel", name=name, status="active", encapsulation="ipsec-tunnel")
        for role, (device, outside) in zip(("hub", "spoke"), ends, strict=True):
            inside = self.interface(f"{device} tun{self.number()}", type="virtual")
            address = outside and self.make(
                "ipam.IPAddress",
                address=f"192.0.2.{self.number()}/32",
                assigned_object=self.interface(f"{device} {outside}"),
            )
            fields = {"tunnel": tunnel, "role": role, "termination": inside, "outside_ip": address}
            self.make("vpn.TunnelTermination", **fields)


class Nautobot(Builder):
    place_field, circuit_type_field, role_model = "location", "circuit_type", "extras.Role"
    has_tunnels = apps.is_installed("nautobot.vpn")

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

    def bay(self, device, name, inside):
        parent = {"parent_module": inside} if inside else {"parent_device": device}
        return {"parent_module_bay": self.make("dcim.ModuleBay", name=name, **parent)}

    def holder(self, device, module):
        return {"module": module} if module else {"device": device}

    def interface(self, name, **fields):
        return super().interface(name, **fields | ({"device": None} if "module" in fields else {}))

    def front_port(self, rear, position, **fields):
        return self.make("dcim.FrontPort", rear_port=rear, rear_port_position=position, **fields)

    def breakout(self, port, legs, **fields):
        if not hasattr(model("dcim.Cable"), "add_termination"):  # up to 3.1
            return
        fan = self.named("dcim.CableType", "Fan", b_connectors=4, total_lanes=4)
        first, *others = legs
        cable = self.cable(port, first, cable_type=fan, **fields)
        for connector, leg in enumerate(others, 2):
            cable.add_termination(self.interface(leg), "B", connector=connector)
        for n, enabled in enumerate(legs.values(), 1):
            lane = {"parent_interface": self.interface(port), "breakout_position": n}
            self.interface(f"{port}/{n}", type="virtual", enabled=enabled, **lane)

    def custom_field(self, name):
        field = self.make("extras.CustomField", label=name, key=name, type="multi-select")
        field.content_types.set(content_types("dcim.Cable", "circuits.Circuit"))

    def set_field(self, owner, name, value):
        type(owner).objects.filter(pk=owner.pk).update(_custom_field_data={name: value})

    # Nautobot has neither, so its users tag.
    bundle = group = Builder.tag

    def cluster(self, name, *hosts):
        kind = self.named("virtualization.ClusterType", "KVM")
        cluster = self.make("virtualization.Cluster", name=name, cluster_type=kind)
        cluster.devices.add(*hosts)
        return {"cluster": cluster}

    def tunnel(self, name, *ends):
        made = [self._tunnel_end(*end) for end in ends]
        self.make("vpn.VPNTunnel", name=name, endpoint_a=made[0], endpoint_z=made[1])

    def _tunnel_end(self, device, outside):
        """An interface can be the source of one endpoint. A second names only its address."""
        inside = self.interface(f"{device} tun{self.number()}", type="tunnel")
        fields = {"device": self.devices[device], "tunnel_interface": inside}
        port = outside and self.interface(f"{device} {outside}")
        if not port:
            fields["source_fqdn"] = f"{inside.name}.example.com"
        elif model("vpn.VPNTunnelEndpoint").objects.filter(source_interface=port).exists():
            space = self.named("ipam.Namespace", f"Outside {self.number()}")
            self.make("ipam.Prefix", prefix="192.0.2.0/24", namespace=space)
            address = self.make("ipam.IPAddress", address="192.0.2.1/32", namespace=space)
            self.make("ipam.IPAddressToInterface", ip_address=address, interface=port)
            fields["source_ipaddress"] = address
        else:
            fields["source_interface"] = port
        return self.make("vpn.VPNTunnelEndpoint", **fields)
