import pytest

from tests.cabling.wiring import PORTS, graph, wired

CHASSIS, SLOTS = f"{PORTS},remote_chassis_id", f"{PORTS},source_slot,target_card"
STACKS = f"{PORTS},virtual_chassis_a,virtual_chassis_b"
HEARD = "local_device,local_port,remote_device,remote_port"
LONG = "access-building-twelve"

CASES = {
    "two chassis with one name": (CHASSIS, "a,p1,x,p1,0A|b,p1,x,p2,0B", "a-x 0a b-x 0b"),
    "one chassis in two spellings": (CHASSIS, "a,p1,x,p1,00:0A|b,p1,x,p2,000a", "a-x b-x"),
    "an id for each port": (CHASSIS, "a,p1,x,p1,1|b,p1,x,p2,2|x,p1,a,p1,|x,p2,b,p1,", "a-x b-x"),
    "one namesake that reports": (CHASSIS, "a,p1,x,p1,1|b,p1,x,p2,2|x,p1,a,p1,", "a-x b-x 2"),
    "two domains": (CHASSIS, "a,p1,x.a.net,p1,1|b,p1,x.b.net,p2,2", "a-x.a.net b-x.b.net"),
    "a factory's name that was typed": (PORTS, "a,p1,UBNT,p1|b,p1,UBNT,p2", "UBNT-a UBNT-b"),
    "a chassis id with no side": (f"{HEARD},chassis_id", "a,p1,x,p1,1|b,p1,x,p2,2", "a-x 1 b-x 2"),
    "a NIC beside a port": (
        "src,src_nic,src_port,dst,dst_port",
        "a,x,1,b,1|a,x,2,b,2|a,y,1,b,3",
        "a-b a-b a-b",
    ),
    "the factory's name": (HEARD, "a,p1,UBNT,p1|b,p1,UBNT,p2", "UBNT at a-a UBNT at b-b"),
    "the factory's name, reporting": (HEARD, "UBNT,p1,a,p1|b,p1,UBNT,p2", "UBNT-a UBNT-b"),
    "one number on two cards": (SLOTS, "a,1,b,5,ocp,|a,1,b,6,pcie1,", "a-b a-b"),
    "cards at both ends": (SLOTS, "a,1,b,1,1,3|a,1,b,1,2,4|b,1,a,1,3,1", "a-b a-b"),
    "a card that one end leaves out": (SLOTS, "a,1,b,5,ocp,|b,5,a,1,,", "a-b"),
    "a stack": (STACKS, "m1,1,c,1,s,|m2,1,c,2,s,|h,1,m2,2,,", "c-s c-s h-s"),
    "a stack with its cables": (STACKS, "m1,1,c,1,s,|m1,9,m2,9,s,s", "c-m1 m1-m2"),
    "numbers of members": (STACKS, "a,1,c,1,1,|b,1,c,2,1,", "a-c b-c"),
    "a name cut in its domain": (
        PORTS,
        "a,p1,access01.corp.exampl,p1|access01.corp.example.net,p1,a,p1",
        "a-access01.corp.example.net",
    ),
    "two names cut alike": (
        PORTS,
        f"a,p1,{LONG},p9|a,p2,{LONG},p9|{LONG}-1,p9,a,p1|{LONG}-2,p9,a,p2",
        f"a-{LONG}-1 a-{LONG}-2",
    ),
    "a short name that begins another": (PORTS, "a,p1,sw1,p1|sw10,p1,a,p1", "a-sw1 a-sw10"),
}


@pytest.mark.parametrize("case", CASES)
def test_each_end_is_the_device_and_port_that_it_means(case):
    header, lines, expected = CASES[case]
    for order in (lines.split("|"), lines.split("|")[::-1]):
        assert graph(wired("|".join(order), header)) == expected
