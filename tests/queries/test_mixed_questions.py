"""`cuts` and `check` on networks that mix every feature, against trying every failure."""

from tests.audit.auditing import network_of, scenario_of, seeds, write_policy
from tests.failures.mixed import mixed_net
from tests.failures.oracle import Rule
from tests.networks import Asked

RULES = [Rule("rule", 2, max_nodes=0)]


def nets_counted_whole(share):
    for seed in seeds(share):
        net, rng = mixed_net(seed)
        if net.is_counted_whole():
            yield seed, net.as_reported(), rng


def assert_ranked_by_their_victims(net, cuts, seed):
    """Returns each cut's scenario and victims."""
    already, found = net.victims((), net.nodes), []
    for cut in cuts:
        scenario = scenario_of(cut["elements"])
        victims = net.victims(scenario, net.nodes) - already
        assert {*scenario} <= {*net.elements()} and cut["nodes_cut_off"] == len(victims), seed
        assert not net.weights or cut["weight_cut_off"] == float(net.weight(victims)), seed
        found.append((scenario, victims))
    sizes = [net.weight(victims) if net.weights else len(victims) for _, victims in found]
    assert sizes == sorted(sizes, reverse=True), seed
    return found


def test_cuts_list_each_single_point_of_failure(tmp_path):
    for seed, net, _ in nets_counted_whole(6):
        cuts = Asked(network_of(net)).cuts(policy=write_policy(tmp_path, net, RULES)).to_dict()
        found = assert_ranked_by_their_victims(net, cuts["cuts"], seed)
        alone = [victims for scenario, victims in found if len(scenario) == 1]
        already = net.victims((), net.nodes)
        for element in net.elements():
            assert net.victims([element], net.nodes) - already in [set(), *alone], seed


def test_the_cuts_of_a_node_show_its_exposure(tmp_path):
    for seed, net, rng in nets_counted_whole(8):
        policy, asked = write_policy(tmp_path, net, RULES), Asked(network_of(net))
        levels = net.exposure(net.nodes)
        for node in rng.sample(net.in_service(), 2):
            cuts = asked.cuts(node=node, policy=policy).to_dict()
            found = assert_ranked_by_their_victims(net, cuts["cuts"], seed)
            assert cuts["complete"] and all(node in victims for _, victims in found), seed
            fewest = min((len(scenario) for scenario, _ in found), default=3)
            # Without anchors, two separate cuts can tip the balance. They are no cut together.
            assert fewest == (levels[node] or 3) or (levels[node] == 2 and not net.anchors), seed


def test_check_finds_the_fewest_failures_between_two_nodes(tmp_path):
    for seed in seeds(6):
        net, rng = mixed_net(seed)
        policy, asked = write_policy(tmp_path, net, RULES), Asked(network_of(net))
        a, b = rng.sample(net.in_service(), 2)
        parting = [each for each in net.scenarios(2) if net.separates(each, a, b)]
        by_links = [each for each in parting if all(kind == "link" for kind, _ in each)]
        for ends in ((a, b), (b, a)):
            answer = asked.check(*ends, policy=policy).to_dict()
            assert answer["failures"] == min(map(len, parting), default=3), seed
            assert answer["connectivity"] == min(map(len, by_links), default=3), seed
            if answer["failures"] in (1, 2):
                scenario = scenario_of(answer["witness"]["elements"])
                assert len(scenario) == answer["failures"], seed
                assert {*scenario} in map(set, parting), seed
