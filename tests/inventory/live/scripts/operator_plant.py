"""An operator's network: two data centres, a DWDM ring, and branches on VPNs and on tunnels.

tests/inventory/operator_network.py says what is weak in it and what is sound.
"""

from builders import builder


class Operator:
    def __init__(self, b):
        self.b, self.sites, self.power_panels, self.inputs = b, {}, {}, {}

    def site(self, name):
        if name not in self.sites:
            self.sites[name] = self.b.site(name)
        return self.sites[name]

    def device(self, name, site, role, rack=None, /, **fields):
        place = self.site(site)
        if rack:
            fields["rack"] = self.b.named("dcim.Rack", rack, **{self.b.place_field: place})
        return self.b.device(name, place, self.b.named(self.b.role_model, role), **fields)

    def port(self, device, **fields):
        return self.b.interface(f"{device} et{self.b.number()}", **fields)

    def link(self, device, *others):
        return [self.b.cable(self.port(device), self.port(other)) for other in others]

    def feed(self, name, site, panel):
        if (site, panel) not in self.power_panels:
            place = {self.b.place_field: self.site(site)}
            self.power_panels[site, panel] = self.b.make("dcim.PowerPanel", name=panel, **place)
        return self.b.make("dcim.PowerFeed", name=name, power_panel=self.power_panels[site, panel])

    def pdu(self, name, site, rack, feeds):
        """`feeds` by the names of the inputs."""
        device = self.device(name, site, "PDU", rack)
        for port, feed in feeds.items():
            self.inputs[name, port] = self.b.make("dcim.PowerPort", device=device, name=port)
            self.b.cable(self.inputs[name, port], feed)

    def plug(self, device, *outlets):
        """Each outlet is a PDU, or a PDU and the input that it names."""
        for number, outlet in enumerate(outlets, 1):
            pdu, feeder = (outlet, "in") if isinstance(outlet, str) else outlet
            fields = {"device": self.b.devices[pdu], "power_port": self.inputs.get((pdu, feeder))}
            socket = self.b.make("dcim.PowerOutlet", name=f"out {self.b.number()}", **fields)
            supply = self.b.make(
                "dcim.PowerPort", device=self.b.devices[device], name=f"PSU{number}"
            )
            self.b.cable(supply, socket)

    def vpn(self, device, site, carrier):
        provider = self.b.named("circuits.Provider", carrier)
        network = self.b.named("circuits.ProviderNetwork", f"{carrier} VPN", provider=provider)
        cid = f"VPN-{device}".upper()
        near, _ = self.b.circuit(cid, self.site(site), network, provider=carrier, kind="MPLS")
        self.b.cable(self.port(device), near)
        return near.circuit

    def internet(self, port, site, provider, cid, kind="Internet Access"):
        self.b.cable(port, self.b.circuit(cid, self.site(site), provider=provider, kind=kind)[0])

    def stack(self, name, site, *members):
        stack = self.b.make("dcim.VirtualChassis", name=name)
        for position, member in enumerate(members, 1):
            fields = {"virtual_chassis": stack, "vc_position": position, "name": member}
            self.device(member, site, "Branch", **fields)

    def blades(self, chassis, *names):
        for name in names:
            blade = self.device(name, "DC-East", "Server", "E2")
            self.b.make("dcim.DeviceBay", device=chassis, name=name, installed_device=blade)
            self.link(name, "east-leaf1", "east-leaf2")

    def machines(self, count, tenant, where, **fields):
        fields |= where | {"tenant": self.b.named("tenancy.Tenant", tenant)}
        for _ in range(count):
            self.b.make("virtualization.VirtualMachine", name=f"vm{self.b.number()}", **fields)


def east(o):
    b, site, cores = o.b, "DC-East", ("east-core1", "east-core2")

    def feeds(rack):
        return {f"in-{x}": o.feed(f"{rack}-{x.upper()}", site, f"Panel {x.upper()}") for x in "ab"}

    def racked(name, role, rack, **fields):
        device = o.device(f"east-{name}", site, role, rack, **fields)
        o.plug(device.name, f"{rack}-pdu-a", f"{rack}-pdu-b")
        return device

    for rack in ("E1", "E2"):
        for port, feed in feeds(rack).items():
            o.pdu(f"{rack}-pdu-{port[-1]}", site, rack, {"in": feed})
    for n in (1, 2):
        for name, role in {
            "core": "Core",
            "leaf": "Leaf",
            "fw": "Firewall",
            "host": "Server",
        }.items():
            racked(f"{name}{n}", role, f"E{n}")
    for n in (3, 4, 5):
        racked(f"leaf{n}", "Leaf", "E2")
    racked("hub", "SD-WAN hub", "E2")
    o.link(*cores)
    for name in ("leaf1", "leaf2", "fw1", "hub"):
        o.link(f"east-{name}", *cores)

    o.link("east-fw2", "east-core2")
    b.cable("east-fw1 ha1-a", "east-fw2 ha1-a")
    o.internet("east-fw1 wan", site, "Gamma", "DIA-EAST-1")
    o.internet("east-fw2 wan", site, "Delta", "DIA-EAST-2")

    core2 = b.devices["east-core2"]
    o.link("east-core1", "east-leaf3", "east-leaf4")
    optic = b.module(core2, bay="Port 1", inside=b.module(core2, "failed", "Slot 3"))
    b.cable(o.port("east-core2", module=optic), o.port("east-leaf3"))
    b.breakout("east-core2 q1", {"east-leaf1 leg": True, "east-leaf3 leg": False})
    frame = o.device("east-odf", site, "Panel", "E2")
    rear, fronts = b.panel(frame, module=b.module(frame, "planned", "Cassette 1"))
    b.cable(o.port("east-core2"), rear)
    b.cable(fronts[0], o.port("east-leaf4"))
    for cable in o.link("east-leaf5", *cores):
        b.bundle(cable, "Shared tray")

    o.pdu("east-twin", site, "E3", feeds("E3"))
    for name, inputs in {"east-leaf6": ("in-a", "in-a"), "east-leaf7": ("in-a", "in-b")}.items():
        o.device(name, site, "Leaf", "E3")
        o.plug(name, *(("east-twin", each) for each in inputs))
        o.link(name, *cores)
    o.pdu("east-ats", site, "E4", feeds("E4"))
    o.device("east-store", site, "Server", "E4")
    o.plug("east-store", "east-ats")

    racked("solo", "Server", "E1", tenant=b.named("tenancy.Tenant", "Hosting"))
    o.link("east-leaf1", "east-solo", "east-ats")
    for name in ("host1", "host2", "store"):
        o.link(f"east-{name}", "east-leaf1", "east-leaf2")
    o.blades(racked("chassis", "Chassis", "E2"), "east-blade1", "east-blade2")
    o.blades(o.device("old-chassis", site, "Chassis", "E2", status="failed"), "old-blade")
    solo = b.cluster("Solo", b.devices["east-solo"])
    o.machines(9, "Acme", solo)
    o.machines(6, "Globex", solo)
    o.machines(1, "Former", solo, status="offline")
    o.machines(5, "Initech", b.cluster("Farm", b.devices["east-host1"], b.devices["east-host2"]))


def west(o):
    site, cores = "DC-West", ("west-core1", "west-core2")
    for x in "ab":
        o.pdu(
            f"west-pdu-{x}",
            site,
            "W1",
            {"in": o.feed(f"W1-{x.upper()}", site, f"Panel {x.upper()}")},
        )
    for name in cores:
        o.device(name, site, "Core", "W1")
        o.plug(name, "west-pdu-a", "west-pdu-a")
    o.link(*cores)
    for name, role in {
        "west-leaf1": "Leaf",
        "west-leaf2": "Leaf",
        "west-hub": "SD-WAN hub",
    }.items():
        o.device(name, site, role, "W1")
        o.plug(name, "west-pdu-a", "west-pdu-b")
        o.link(name, *cores)
    o.internet("west-hub wan", site, "Gamma", "DIA-WEST")
    o.internet("west-leaf1 dsl", site, "Delta", "DSL-WEST", kind="Out of band")


def ring(o):
    """Each span has a multiplexer at both ends. Channel 1 is dropped, and channel 2 passes."""
    b = o.b
    b.custom_field("duct")
    for pop in ("North", "Harbour", "South", "Ridge"):
        o.device(f"{pop.lower()}-pe", pop, "PE")
    one_card = b.module(b.devices["north-pe"], bay="Slot 1")
    one_shelf = o.device("south-mux", "South", "Multiplexer")

    def end(router, site, side):
        device = b.devices[router]
        if site == "South":
            rear, channels = b.panel(
                one_shelf, side, module=b.module(one_shelf, bay=f"Filter {side}")
            )
        else:
            name = f"{site.lower().removeprefix('dc-')}-mux-{side}"
            rear, channels = b.panel(o.device(name, site, "Multiplexer", f"{site} ODF"))
        card = one_card if site == "North" else b.module(device, bay=f"Slot {side}")
        optic = b.module(device, bay=f"Port {side}" if site == "North" else "Port 1", inside=card)
        b.cable(o.port(router, module=optic), channels[0])
        return rear, channels[1]

    spans = [
        ("east-core1 DC-East", "north-pe North", "own", 1),
        ("north-pe North", "harbour-pe Harbour", "leased", 7),
        ("harbour-pe Harbour", "west-core1 DC-West", "own", 7),
        ("west-core2 DC-West", "south-pe South", "own", 2),
        ("south-pe South", "ridge-pe Ridge", "own", 3),
        ("ridge-pe Ridge", "east-core2 DC-East", "leased", 4),
    ]
    express = []
    for number, (near, far, owner, duct) in enumerate(spans, 1):
        (out, first), (back, last) = end(*near.split(), "cw"), end(*far.split(), "ccw")
        express += [first, last]
        if owner == "own":
            span = b.cable(out, back, label=f"SPAN-{number}")
        else:
            sites = (o.site(each.split()[1]) for each in (near, far))
            a, z = b.circuit(f"DF-{number}", *sites, provider="Glass", kind="Dark fibre")
            b.cable(out, a)
            b.cable(z, back)
            span = a.circuit
        b.set_field(span, "duct", [f"DUCT-{duct}"])
    patched = [o.port("east-core2"), *express[:6], o.port("west-core2")]
    for one, other in zip(patched[::2], patched[1::2], strict=True):
        b.cable(one, other)


def branches(o):
    b = o.b
    o.vpn("east-core1", "DC-East", "Alpha")
    o.vpn("west-core1", "DC-West", "Alpha")
    o.vpn("east-core2", "DC-East", "Beta")
    both = ("Alpha", "Beta")
    carriers = {
        "Alder": both,
        "Birch": ("Alpha",),
        "Cedar": both,
        "Elm": both,
        "Fir": ("Beta",) * 2,
    }
    circuits = {}
    for site, names in carriers.items():
        routers = [f"{site.lower()}-rt{n}" for n in (1, 2)]
        for router in routers:
            o.device(
                router, site, "Branch", status="in-production" if site == "Alder" else "active"
            )
        o.link(*routers)
        circuits[site] = [
            o.vpn(router, site, name) for router, name in zip(routers, names, strict=False)
        ]

    for circuit in circuits["Alder"]:
        b.group(circuit, "Alder backup pair")
    o.stack("alder-stack", "Alder", "alder-sw1", "alder-sw2", None)
    o.device("alder-ap", "Alder", "Branch")
    o.link("alder-sw1", "alder-rt1", "alder-ap")
    o.link("alder-sw2", "alder-rt2")

    near, far = b.circuit("LL-BIRCH", o.site("Birch"), o.site("DC-West"), provider="Alpha")
    b.cable(o.port("birch-rt2"), near)
    b.cable(far, o.port("west-core2"))

    for x in "ab":
        o.pdu(f"cedar-pdu-{x}", "Cedar", None, {"in": o.feed(f"Feed {x}", "Cedar", "Cedar mains")})
    for router in ("cedar-rt1", "cedar-rt2"):
        o.plug(router, "cedar-pdu-a", "cedar-pdu-b")
    for circuit in circuits["Elm"]:
        b.group(circuit, "Shared entrance")


def sd_wan(o):
    b, hubs = o.b, {"east": ("east-hub", None), "west": ("west-hub", "wan")}
    o.device("dune-edge", "Dune", "Branch")
    o.stack("gorse-stack", "Gorse", "gorse-sw1", "gorse-sw2")
    for n, (provider, hub) in enumerate([("Gamma", "west"), ("Delta", "east")], 1):
        o.internet(f"dune-edge wan{n}", "Dune", provider, f"DIA-DUNE-{n}")
        b.tunnel(f"dune-{hub}", hubs[hub], ("dune-edge", "wan1"))
        edge = o.device(f"gorse-edge{n}", "Gorse", "Branch").name
        o.link(edge, f"gorse-sw{n}")
        o.internet(f"{edge} wan", "Gorse", provider, f"DIA-GORSE-{n}")
        b.tunnel(f"gorse-{hub}", hubs[hub], (edge, "wan"))


def main(system, **_):
    operator = Operator(builder(system))
    for part in (east, west, ring, branches, *([sd_wan] if operator.b.has_tunnels else [])):
        part(operator)
