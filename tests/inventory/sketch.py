"""Small inventories made of records, for testing the rules without a server."""

from collections import defaultdict
from itertools import count

from tecc_db.inventory import records as r
from tecc_db.inventory.graph import build_rows
from tecc_db.model.source import SourceOptions
from tests.inventory.brute_force import single_points_of_failure
from tests.inventory.expected import snapshot

CORE = {"name": ["core"]}


class Sketch:
    """Devices are made on first use, by name. A port is (kind, id), and all ids differ."""

    def __init__(self):
        self.tables, self.ids, self._numbers = defaultdict(list), {}, count(1)

    def add(self, table, *fields, **more):
        number = next(self._numbers)
        self.tables[table].append(r.RECORDS[table](number, *fields, **more))
        return number

    def tie(self, table, *fields):
        self.tables[table].append(r.RECORDS[table](*fields))

    def _once(self, key, table, *fields):
        if key not in self.ids:
            self.ids[key] = self.add(table, *fields)
        return self.ids[key]

    def device(self, name, status="active", site="Main"):
        place = self._once(("site", site), "places", site, None, None)
        return self._once(name, "devices", name, status, place)

    def module(self, device, bay, status="active", inside=None):
        return self.add(
            "modules", status, self.add("module_bays", self.device(device), inside, bay)
        )

    def port(self, device, name="e", enabled=True, lag=None, module=None, **more):
        fields = self.device(device), name, enabled, False, lag and lag[1], module
        return r.INTERFACE, self.add("interfaces", *fields, **more)

    def cable(self, a, b, status="connected", label=None, profile=None, lanes=(1, 1)):
        """Each end is a port, a device's name, or a list of these."""
        cable = self.add("cables", label, status, profile)
        for side, ends, positions in zip("AB", (a, b), lanes, strict=True):
            for connector, end in enumerate(ends if isinstance(ends, list) else [ends], 1):
                port = self.port(end) if isinstance(end, str) else end
                self.tie("terminations", cable, side, *port, connector, [*range(1, positions + 1)])
        return cable

    def uplinks(self, *devices):
        for device in devices * 2:
            self.cable("core", device)

    def panel(self, device, positions=1, module=None):
        rear = self.add("rear_ports", positions, module)
        fronts = [self.add("front_ports", self.device(device), module) for _ in range(positions)]
        for position, front in enumerate(fronts, 1):
            self.tie("port_mappings", front, rear, position)
        return (r.REAR_PORT, rear), [(r.FRONT_PORT, front) for front in fronts]

    def circuit(self, cid, provider="Telco", kind="Internet", status="active", sides="A"):
        provider_id = self.ids.setdefault(("provider", provider), next(self._numbers))
        circuit = self.ids[cid] = self.add("circuits", cid, status, provider, provider_id)
        self.tie("circuit_types", r.CIRCUIT, circuit, kind)
        return [(r.CIRCUIT_END, self.add("circuit_ends", circuit, side, None)) for side in sides]

    def power_panel(self, name):
        place = self._once(("site", "Main"), "places", "Main", None, None)
        return self._once(name, "power_panels", name, place)

    def feed(self, name, panel, status="active", destination=None):
        fed = destination and self.power_panel(destination)
        return r.POWER_FEED, self.add("power_feeds", name, status, self.power_panel(panel), fed)

    def outlet(self, pdu, port=None, status=None):
        return r.POWER_OUTLET, self.add("power_outlets", self.device(pdu), None, port, status)

    def plug(self, device, source, status="connected", module=None):
        """Into a feed, an outlet, or a PDU by its name. Gives the power port's id."""
        port = self.add("power_ports", self.device(device), module, "in")
        source = self.outlet(source) if isinstance(source, str) else source
        self.cable((r.POWER_PORT, port), source, status)
        return port

    def stack(self, *members):
        stack = next(self._numbers)
        for position, member in enumerate(members, 1):
            self.tie("stack_members", self.device(member), stack, "stack", position)

    def tunnel(self, name, *ends, status="active"):
        """Each end is a device, its role, and the port of its outside address or None."""
        tunnel = self.add("tunnels", name, status)
        for device, role, outside in ends:
            inside = device and self.port(device, "tun")[1]
            self.tie("tunnel_ends", tunnel, role, inside, outside and outside[1])

    def rows(self, choose=None, **options):
        source = SourceOptions.from_options({"preset": "netbox", **options})
        return build_rows(r.Inventory(**self.tables), source, choose=choose)

    def read(self, **options):
        return snapshot(self.rows(**options))

    def pairs(self, **options):
        found = self.read(**options)
        names = {node["id"]: node["name"] for node in found["nodes"]}
        ends = ((names[link["source"]], names[link["target"]]) for link in found["links"])
        return sorted(" ".join(sorted(pair)) for pair in ends)

    def weak(self, kind="", **options):
        """Who is cut off from `core` already, and by each element of a kind."""
        already, weak = single_points_of_failure(self.read(**options), CORE)
        return already, {name: lost for name, lost in weak.items() if name.startswith(kind)}

    def assumed(self, **options):
        return {each.kind: each for each in self.rows(**options).assumptions}
