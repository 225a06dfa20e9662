import pytest

from tecc_db.cabling import names_ports, recognise


@pytest.mark.parametrize(
    "header",
    [
        "source,source_port,target,target_port",
        "local_device,local_port,remote_device,remote_port",
        "remote_host,remote_interface,local_host,local_interface",
        "Node,Node Interface,Peer Node,Peer Interface",
        "hostname,ifname,peerHostname,peerIfname",
        "StartDevice,StartPort,EndDevice,EndPort",
        "Device A,Termination A,Device B,Termination B",
        "side_a_device,side_a_name,side_b_device,side_b_name",
        "a_end,a_end_port,z_end,z_end_port",
        "node1,intf1,node2,intf2",
        "bus0,port0,bus1,port1",
        "from_bus,from_port,to_bus,to_port",
        "Polled_Device_Name,local_interface,Neighbor_Device_ID,Remote_Interface",
        "device,Local Intrfce,Device ID,Port ID",
        "switch,port,neighbor,neighbor_port_id",
        "src,srcIfName,dst,dstIfName",
        "upstream,upstream_port,downstream,downstream_port",
    ],
)
def test_each_port_goes_to_its_end(header):
    source, source_port, target, target_port = names = header.split(",")
    expected = {"source_port": source_port, "target_port": target_port}
    expected |= {"source": source, "target": target}
    if source not in ("remote_host", "device", "upstream"):
        assert recognise(names) == expected
    assert recognise(names, source, target) == expected
    assert recognise(names[::-1], source, target) == expected


@pytest.mark.parametrize(
    "header",
    ["source,target,port", "source,target,source_name,target_name", "source,target,airport,point"],
)
def test_what_is_no_port(header):
    assert not names_ports(recognise(header.split(",")))


def test_an_id_is_compared_with_an_id():
    names = ["local", "remote", "local_port_id", "remote_port", "remote_port_id", "Status"]
    assert recognise(names, "local", "remote") == {
        "source": "local",
        "target": "remote",
        "source_port": "local_port_id",
        "target_port": "remote_port_id",
        "status": "Status",
    }
