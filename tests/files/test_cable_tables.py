"""Tables of cables and of LLDP neighbours, as inventories and people write them."""

import pytest

from tecc_db.model.listed import group_names
from tests.cabling.wiring import groups
from tests.files.reading import attributes, links

# Two cables from leaf to spine, one of them listed from both ends, and a management link.
CABLES = [
    ("leaf", "Gi0/1", "spine", "Gi0/1"),
    ("spine", "GigabitEthernet0/1", "leaf", "GigabitEthernet0/1"),
    ("spine", "Gi0/2", "leaf", "Gi0/2"),
    ("leaf", "mgmt0", "oob", "Gi0/9"),
]


def table(header, row="{0},{1},{2},{3}"):
    return "".join(f"{line}\n" for line in (header, *(row.format(*cable) for cable in CABLES)))


@pytest.mark.parametrize(
    "content",
    [
        table("Device A,Port A,Device B,Port B"),
        table("Device,Port,Device,Port"),
        table("Device A,Port A,Device B,Port B", " {0} ,{1}\u00a0,{2},{3}"),
        table("A Device,A Interface,Z Device,Z Interface"),
        table("A-Side Device,A-Side Port,B-Side Device,B-Side Port"),
        table("From Switch,From Port,To Switch,To Port"),
        table("src_hostname,src_intf,dst_hostname,dst_intf"),
        table("hostname,local_interface,neighbor_name,neighbor_interface"),
        table("device,port,remote_system_name,remote_port_id"),
        table("switch,ifName,lldpRemSysName,lldpRemPortId"),
        table("Side A,Termination A,Side B,Termination B"),
        table("side_a_device,side_a_name,side_b_device,side_b_name"),
        table(
            "termination_a__device__name,termination_a__name,"
            "termination_b__device__name,termination_b__name"
        ),
        table(
            "side_a_site,side_a_device,side_a_type,side_a_name,"
            "side_b_site,side_b_device,side_b_type,side_b_name,type,status",
            "x,{0},dcim.interface,{1},x,{2},dcim.interface,{3},cat6,connected",
        ),
        table(
            "Termination A,Termination B,Device A,Device B,Rack A,Rack B,Site A,Site B,Status",
            "{1},{3},{0},{2},,,x,x,Connected",
        ),
        table("source,target", "{0}:{1},{2}:{3}"),
        table("Termination A,Termination B", "{0} > {1},{2} > {3}"),
        table("Interface,Remote_Interface", "{0}[{1}],{2}[{3}]"),
        table("from,to", "{0} {1},{2} {3}"),
        table("from,to", "{0} ({1}),{2} ({3})"),
        table("", "{0},{1},{2},{3}"),
        table("", "{0} {2} {1} {3}"),
        table("", "{0}:{1} {2}:{3}"),
        table(
            "| from | from port | to | to port |\n|---|---|---|---|", "| {0} | {1} | {2} | {3} |"
        ),
    ],
)
def test_every_spelling_gives_the_cables(read, content):
    assert read.graph(content, "cables.txt") == "leaf-spine leaf-spine"
    assert not any("not '" in warning for warning in read(content, "cables.txt").warnings)


def test_flags_name_the_ports_or_switch_the_rules_off(read):
    content = table("from,here,to,there")
    assert "oob" in read.graph(content)
    assert read.graph(content, source_port="here", target_port="4") == "leaf-spine leaf-spine"
    content = table("from,from_port,to,to_port,status", "{0},{1},{2},{3},planned")
    assert links(read(content, all_rows=True)) == [(a, b) for a, _, b, _ in CABLES]
    assert "no row is a working link" in read.refusal(content)
    assert links(read("from,to\na:p1,b:p1\n", all_rows=True)) == [("a:p1", "b:p1")]


@pytest.mark.parametrize(
    "ends",
    [
        ["ams:core1", "fra:core1", "ams:core2"],
        ["2001:db8::1", "2001:db9::2", "2001:dba::3"],
        ["00:1b:54:aa:00:01", "01:1b:54:aa:00:02", "02:1b:54:aa:00:03"],
        ["ams:p1", "fra:p1", "ams:p2"],
        ["New York", "Port 1", "San Jose"],
    ],
)
def test_names_that_only_look_like_device_and_port(read, ends):
    ring = list(zip(ends, [*ends[1:], ends[0]], strict=True))
    assert links(read("from,to\n" + "".join(f"{a},{b}\n" for a, b in ring))) == ring


@pytest.mark.parametrize(
    ("content", "fragment"),
    [
        ("ID,Label,Termination A,Termination B,Status\n1,,p1,p2,Connected\n", "Device A"),
        ("side_a_type,side_a_name,side_b_type,side_b_name\ninterface,1,interface,2\n", "ports"),
        ("from,to\nGi0/1,Gi0/2\nGi0/3,xe-0/0/1\n", "are ports ('Gi0/1', 'Gi0/2')"),
        (
            "termination_a_type,termination_a_id,termination_b_type,termination_b_id\n"
            "dcim.interface,8,dcim.interface,9\n",
            "--preset nautobot",
        ),
    ],
)
def test_ports_without_their_devices_are_refused(read, content, fragment):
    message = read.refusal(content)
    assert fragment in message
    assert "--source" not in message


def test_ids_and_names_do_not_depend_on_the_order_of_rows(read):
    header, *rows = table("from,from_port,to,to_port").splitlines()
    for lines in (rows, rows[::-1]):
        topology = read("\n".join([header, *lines]))
        assert dict(
            zip(topology.link_ids.to_pylist(), topology.link_names.to_pylist(), strict=True)
        ) == {
            "leaf~spine": "leaf:Gi0/1 to spine:GigabitEthernet0/1",
            "leaf~spine~2": "leaf:Gi0/2 to spine:Gi0/2",
        }


def test_the_rows_of_one_link_may_share_its_id(read):
    assert read.graph("id,a,a_port,b,b_port\n7,x,p1,y,p1\n7,y,p1,x,p1\n") == "x-y"
    assert "duplicate" in read.refusal("id,a,a_port,b,b_port\n7,x,p1,y,p1\n7,y,p2,x,p2\n")
    content = "id,from,to,srlg\n7,x,y,d\n7,y,x,e\n8,y,x,\n8,x,y,\n"
    assert read.graph(content) == "x-y x-y"
    assert groups(read.rows(content)[0]) == {"7": ["d", "e"], "8": []}


def test_a_breakout_cable_is_one_risk(read):
    content = (
        "ID,Device A,Termination A,Device B,Termination B\n"
        '1,x,"p1,p2",y,"p1,p2"\n2,"Albany, NY",p1,y,p3\n3,x,p4,"u, v","p1, p1"\n'
    )
    assert read.graph(content) == "Albany, NY-y u-x v-x x-y"
    risks = groups(read.rows(content)[0])
    assert "cable 3" in set(risks["3"]) & set(risks["3~2"])


def test_one_name_at_two_sites_is_two_devices(read):
    content = "device_a,site_a,device_b,site_b\nr1,ams,sw,ams\nr2,fra,sw,fra\nr1,AMS ,r2,fra\n"
    assert read.graph(content) == "ams/sw-r1 fra/sw-r2 r1-r2"


def test_a_list_of_known_devices_is_a_breakout_too(read):
    assert read.graph('from,to\nx,"y, z"\ny,z\nz,"Paris, TX"\n') == "Paris, TX-z x-y x-z y-z"


def test_namespaces_part_the_names_that_recur(read):
    content = (
        "namespace,hostname,ifname,peerHostname,peerIfname\n"
        "e,leaf,p1,edge1,p1\nw,leaf,p1,edge2.example.net,p1\ne,edge1,p2,edge2,p2\nw,edge2,p2,edge1,p2\n"
        "e,leaf,p2,unknown,\nw,leaf,p2,unknown,\n"
    )
    assert read.graph(content) == "e/leaf-edge1 edge1-edge2 edge2-w/leaf"
    assert attributes(read(content))["edge2"] == {"namespace": "w"}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Source,Target,Type\nx,y,undirected\ny,x,Undirected\n", "x-y x-y"),
        ("Source,Target,Type\nx,y,Directed\ny,x,Directed\n", "x-y"),
        (
            "Source,Target,Type\nx,y,Undirected\ny,x,Undirected\nu,v,Directed\nv,u,Directed\n",
            "u-v x-y x-y",
        ),
        ("id,from,to,num_links\n1,x,y,3\n2,y,z,\n", "x-y x-y x-y y-z"),
        ("from,to,parallel\nx,y,2\ny,x,2\n", "x-y x-y"),
    ],
)
def test_columns_that_say_how_many_links_there_are(read, content, expected):
    assert read.graph(content) == expected


@pytest.mark.parametrize(
    "content",
    [
        "from,to,count\nx,y,2\n",
        "from,to,parallel\nx,y,2\nu,v,0\n",
        "from,to,parallel\nx,y,1\nx,y,2\n",
    ],
)
def test_a_doubtful_count_adds_no_link(read, content):
    assert len(links(read(content))) == content.count("\n") - 1
    assert "may count parallel ones" in read.warning(content)


def test_columns_beside_the_ends_are_attributes(read):
    content = (
        "device_a,port_a,site_a,role_a,tags_a,hall_a,device_b,port_b,site_b,role_b,hall_b\n"
        'x,p1,ams,leaf,"red, blue",1,y.example.net,p1,"Albany, NY",spine,2\n'
        "y,p2,,edge,,2,x,p2,ams,,1\n"
        "x,p3,ams,leaf,,1,f1,1,ams,Patch Panel,1\n"
    )
    assert attributes(read(content, attributes=("hall",))) == {
        "x": {"site": "ams", "role": "leaf", "tag": '["blue", "red"]', "hall": "1"},
        "y": {"site": "Albany, NY", "role": '["edge", "spine"]', "hall": "2"},
    }
    assert "floor_a and floor_b" in read.refusal(content, attributes=("floor",))


def test_rows_that_are_skipped_are_listed(read):
    rows, _ = read.rows("from,to,status\nx,y,up\nx,,up\ny,z,planned\n")
    assert dict(rows.omissions) == {
        "the link is planned": ("y to z",),
        "it is no device, or none of its links counts": ("z",),
        "an end is empty": ("line 3",),
    }


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('from,to,srlg\nx,y,"{d,e f}"\n', "a.csv"),
        ("from,to,srlg\nx,y,{d,e f}\n", "a.csv"),
        ('from,srlg,to,note\nx,{d,"e f"},y,"a,{b,c},d"\n', "a.csv"),
        ("from,to,srlg,note\nx,y,{d,e f}\n", "a.csv"),
        ("from;to;srlg\nx;y;{d,e f}\n", "a.csv"),
        ("from\tto\tsrlg\nx\ty\t{d,e f}\n", "a.txt"),
        ('from to srlg\nx y "{d,e f}"\n', "a.txt"),
        ("x y {'risk_groups': ['d', 'e f'], 'weight': 1}\n", "a.txt"),
    ],
)
def test_arrays_of_risk_groups_arrive_whole(read, content, name):
    topology = read(content, name)
    assert links(topology) == [("x", "y")]
    assert group_names(topology.risk_groups[0].as_py()) == ["d", "e f"]


def test_an_array_that_is_torn_is_refused(read):
    assert "part of an array" in read.refusal("from,to,srlg,note\nx,y,[d,e]\n")
    assert "more than two names" in read.refusal("x y {d,e}\ny z {d}\n", "a.txt")


@pytest.mark.parametrize(
    "header",
    [
        "Source,,,Destination,,\nRack,Hostname,Port,Rack,Hostname,Port",
        ",Local,,,Remote,\nRack,Switch,Interface,Rack,Switch,Interface",
        "From,From,From,To,To,To\nRack,Device,Port,Rack,Device,Port",
        "Cable plan,,,,,\nSource,,,Dest,,\nRoom,Device,Port,Rack,Device,Interface",
    ],
)
def test_a_header_in_two_rows(read, header):
    content = f"{header}\nR1,a,1,R2,b,1\nR2,b,1,R1,a,1\nR1,c,1,R2,b,2\n"
    assert read.graph(content) == "a-b b-c"
    assert not [warning for warning in read(content).warnings if "title" in warning]


def test_a_header_in_two_rows_is_never_read_as_one(read):
    content = "Source,,,Destination,,\nRack,Gerät,Nr,Rack,Gerät,Nr\nR1,a,1,R2,b,1\n"
    assert "'Source Gerät'" in read.refusal(content)
    assert read.graph(content, source="Source Gerät", target="Destination Gerät") == "a-b"


def test_single_quotes_are_quotes_only_where_the_rows_need_them(read):
    assert read.graph("source,target,geometry\na,b,'LINESTRING(1 1,2 2)'\n") == "a-b"
    assert "Single quotes" in read.refusal("source,target,via\n\"a\",b,'c,d'\n")
    assert read.graph("source,target\n'a',b\n's-Gravenhage,'t Zand'\n") == (
        "'a'-b 's-Gravenhage-'t Zand'"
    )


def test_an_interface_with_several_peers_is_still_a_devices_port(read):
    assert read.graph("Interface,Remote_Interface\ng[Vlan7],a[Vlan7]\ng[Vlan7],b[Vlan7] \n") == (
        "a-g b-g"
    )


def test_an_end_may_be_the_name_of_just_one_node(read):
    nodes = '[{"id": 1, "name": "a"}, {"id": 2, "name": "b"}, {"id": 3, "name": "b"}]'
    content = f'{{"nodes": {nodes}, "links": [["a", "2"], ["a", "b"]]}}'
    assert read.graph(content, "net.json") == "1-2 1-b 3"


def test_a_line_card_in_a_container_of_its_own_is_part_of_its_router(read):
    lab = """topology:
      nodes: {pe: {}, card: {network-mode: "container:pe"}, ce: {network-mode: "container:other"}}
      links: [{endpoints: ["card:e1-1", "ce:eth1"]}, {endpoints: ["pe:e2-1", "ce:eth2"]}]
    """
    assert read.graph(lab, "lab.yml") == "ce-pe ce-pe"
