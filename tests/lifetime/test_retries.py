"""Delivery rates and retries, from the files to what the commands say."""

import csv
import json
import pickle
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

import colgen
from colgen import InputError, Instance, Role, Sensor, Sink, Traffic
from colgen.cli.main import main
from colgen.files.reading import amend
from tests.support.energy_networks import lossy_instance
from tests.support.strategies import DRAWS

RETRIES = Path(__file__).parents[2] / "instances" / "retries"
LINKS = [("a", "gw", 0.8), ("gw", "a", 0.5), ("b", "a", 0.5), ("a", "b", 0.5), ("b", "gw", 0.1), ("gw", "b", 0.0)]
LINE = Instance(
    sensors=[Sensor("a"), Sensor("b")],
    sinks=[Sink("gw")],
    roles=[Role(range=0, power=0, rate=1)],
    links=LINKS,
    always_on=True,
    traffic=Traffic(send=1, receive=0.5),
)


def retrying(instance, retries):
    return instance.replace(traffic=replace(instance.traffic, retries=retries))


@pytest.mark.parametrize("row", [*csv.DictReader((RETRIES / "optima.csv").read_text().splitlines())])
def test_the_optima_that_were_computed_elsewhere(row):
    instance = colgen.read(RETRIES / row["file"])
    for each, key in ((instance, "lifetime"), (retrying(instance, None), "without the addition")):
        result = colgen.solve(each)
        assert result.lifetime == pytest.approx(float(row[key]), rel=1e-6)
        assert colgen.verify(each, result, bound=True).faults == []
    assert not colgen.verify(instance, result) and result.with_retries[instance.traffic.retries] < float(
        row["lifetime"]
    )


def test_both_ends_pay_and_a_link_needs_its_way_back():
    """a sends 2 bits 2.5 times each, and receives 1 bit 4 times."""
    instance = retrying(LINE, "acknowledged")
    result = colgen.solve(instance)
    assert result.lifetime == pytest.approx(1 / (2 * 2.5 + 4 * 0.5))
    assert "from b to a, on which each bit is sent 4 times" in str(colgen.explain(instance, result))
    assert f"again takes {100 * (1 - 3.5 / 11):.3g}%" in str(colgen.explain(instance, result))
    assert "on no link that can be acknowledged" in colgen.verify(instance, colgen.solve(LINE)).faults[0]


def test_the_cheapest_sink_need_not_be_the_nearest():
    sensors, sinks = [Sensor("a", 0, 0)], [Sink("near", 1, 0), Sink("far", 9, 0)]
    instance = LINE.replace(sensors=sensors, sinks=sinks, links=[("a", "near", 0.25), ("a", "far", 0.5)])
    assert colgen.solve(retrying(instance, "one-way")).schedule[0].flows == [("a", "far", 1)]
    assert colgen.solve(instance).with_retries == {"one-way": 0.25, "acknowledged": 0}


@pytest.mark.parametrize("seasons", [(), ((0.02, 2), (0.03, 0))])
def test_the_lifetime_with_retries_is_that_of_the_replay(seasons):
    instance = LINE.replace(links=LINKS[:4], harvest=0.5, seasons=seasons)
    result = colgen.solve(instance)
    for kind in ("one-way", "acknowledged"):
        replayed = colgen.replay(retrying(instance, kind), result, cycle=1e-4).lifetime
        assert result.with_retries[kind] == pytest.approx(replayed, rel=1e-5)
        for time, fault in ((1.01 * replayed, "fails before"), (None, "fails before"), (0, "lasts longer")):
            assert fault in colgen.verify(instance, replace(result, with_retries={kind: time})).faults[0]
    assert colgen.verify(instance, result).faults == []


@pytest.mark.parametrize("seed", range(DRAWS // 30))
def test_the_checker_agrees_with_the_lifetime_with_retries(seed):
    instance = retrying(lossy_instance(seed), None)
    instance = instance.replace(seasons=((0.3, 2), (0.2, 0))) if seed % 2 else instance
    assert colgen.verify(instance, colgen.solve(instance, threads=1)).faults == []


@pytest.mark.parametrize(("more", "lifetime"), [([], 0), ([("b", "a"), ("a", "b")], 0.4)])
def test_a_sensor_without_bits_needs_any_way_that_can_be_acknowledged(more, lifetime):
    sensors = [Sensor("a"), Sensor("b", roles=[Role(range=0, power=0)])]
    instance = LINE.replace(sensors=sensors, links=[*LINKS[:2], ("b", "gw"), *more])
    result = colgen.solve(instance)
    assert result.with_retries["acknowledged"] == pytest.approx(lifetime) and colgen.verify(instance, result).ok


@pytest.mark.parametrize("seed", range(4))
def test_rates_survive_json_and_networkx(seed, tmp_path):
    colgen.write(instance := lossy_instance(seed), tmp_path / "network.json")
    assert colgen.read(tmp_path / "network.json") == instance == Instance.from_networkx(instance.to_networkx())


def test_links_are_pairs_as_released_and_keep_their_rates(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,x,y,type\ngw,0,0,gateway\na,1,0,sensor\nb,2,0,sensor\n")
    (tmp_path / "links.csv").write_text("from,to,pdr\na,gw,0.8\nb,a,0.5\n")
    instance = colgen.read(tmp_path / "nodes.csv", ranges=[1], links=tmp_path / "links.csv")
    assert instance.links == (("a", "gw"), ("b", "a"))
    assert instance.replace(links=[(a, b) for a, b in instance.links]) == instance
    assert instance.replace(links=[("b", "a"), ("a", "b")]).rated_links == (("b", "a", 0.5), ("a", "b"))
    assert instance.replace(links=[("a", "gw"), ("b", "a", 0.1)]).delivery == (("a", "gw", 0.8), ("b", "a", 0.1))
    assert instance.replace(links=None, radio_range=1).delivery == ()
    assert instance != instance.replace(delivery=()) and instance.replace(delivery=()).rated_links == instance.links
    assert pickle.loads(pickle.dumps(instance)) == instance
    (tmp_path / "encoded.json").write_bytes(msgspec.json.encode(instance))
    assert colgen.read(tmp_path / "encoded.json") == instance


def test_new_links_replace_all_rates_and_other_options_keep_them(tmp_path):
    (tmp_path / "links.csv").write_text("from,to\na,gw\nb,a\n")
    assert amend(LINE, links=tmp_path / "links.csv").rated_links == (("a", "gw"), ("b", "a"))
    assert amend(LINE, change={"links": [["a", "gw"]]}).delivery == ()
    assert amend(LINE, battery=2).delivery == amend(LINE, change={"battery": 2}).delivery == tuple(LINKS)
    with pytest.raises(InputError, match="delivery: give each delivery rate in 'links'"):
        amend(LINE, change={"delivery": [["a", "gw", 0.1]]})


@pytest.mark.parametrize(("later", "drain"), [("from,to\na,gw\nb,a", 2.5), ("from,to,pdr\na,gw,0.5\nb,a,0.5", 5)])
def test_a_replan_has_the_rates_of_its_later_links(later, drain, tmp_path, monkeypatch):
    """Until then a drains 2 / 0.8 + 0.5 / 0.5."""
    monkeypatch.chdir(tmp_path)
    colgen.write(instance := retrying(LINE, "one-way").replace(links=[("a", "gw"), ("b", "a")]), "network.json")
    (before := colgen.solve(instance)).save("old.json")
    Path("later.csv").write_text(later)
    assert main(["replan", "network.json", "old.json", "--at", "0.1", "--links", "later.csv", "-o", "new.json"]) == 0
    assert colgen.read_result("new.json").lifetime == pytest.approx(0.65 / drain)
    assert colgen.remaining_instance(instance, before, at=0.1, links=instance.links).delivery == instance.delivery


@pytest.mark.parametrize("delivery", [(), LINKS[:1]])
def test_a_saved_purchase_has_the_rates_of_its_network(delivery, tmp_path):
    instance = retrying(LINE, "one-way").replace(delivery=delivery)
    colgen.upgrade(instance, goal=1, offers=[colgen.Offer(price=1, battery=9)]).save(tmp_path / "purchase.json")
    purchase = colgen.read_purchase(tmp_path / "purchase.json")
    assert purchase.instance.delivery == tuple(delivery) and not colgen.verify_purchase(instance, purchase).faults
    colgen.write_report(instance, colgen.solve(instance), tmp_path / "page.html", purchase=purchase)


def test_rates_may_be_edited_in_a_graph_and_given_in_yaml(tmp_path):
    graph = LINE.to_networkx()
    graph.edges["a", "gw"]["delivery"] = 0.3
    assert Instance.from_networkx(graph).delivery == (("a", "gw", 0.3), *LINKS[1:])
    graph.edges["a", "gw"]["pdr"] = 0.4
    with pytest.raises(InputError, match="edge a to gw: 'delivery' and 'pdr' give different"):
        Instance.from_networkx(graph)
    text = "roles: [{range: 0, power: 1}]\nsensors:\n- id: 2.10\nsinks:\n- id: 1\nalways_on: true\n"
    (tmp_path / "network.yaml").write_text(f"{text}links:\n- [2.10, 1, 0.25]\n")
    assert colgen.read(tmp_path / "network.yaml").delivery == (("2.10", "1", 0.25),)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (("b", "b", 1.2), r"links\[6\]: the delivery rate from 'b' to 'b' must be between 0 and 1, but is 1.2"),
        (("b", "b", float("nan")), "must be a finite number"),
        (("b", "b", "good"), "must be a number"),
        (("b", "a", 0.6), r"links\[6\]: the link from 'b' to 'a' has another delivery rate in links\[2\]"),
        (("b", "a"), "has another delivery rate"),
    ],
)
def test_bad_rates_are_refused(link, message):
    with pytest.raises(InputError, match=message):
        LINE.replace(links=[*LINKS, link])


def test_the_flags_are_recorded_and_the_headline_warns(tmp_path, capsys, monkeypatch):
    def run(command):
        code = main(command.split())
        return code, "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    Path("nodes.csv").write_text("id,x,y,type\ngw,0,0,gateway\na,10,0,sensor\nb,20,0,sensor\n")
    Path("links.csv").write_text("from,to,pdr\n" + "".join(f"{a},{b},{rate}\n" for a, b, rate in LINKS))
    bare = "nodes.csv --links links.csv --always-on --powers 0 --rates 1"
    network = f"{bare} --send 1 --receive 0.5"
    assert "With retries it lasts 0.1 one-way, and cannot run with" in run(f"solve {network}")[1]
    said = run(f"solve {network} --both-ways")[1]
    assert "dropped 1 link" in said and "0.28571429 one-way and 0.14285714 acknowledged" in said
    said = run(f"solve {network} --retries acknowledged -o result.json")[1]
    assert "Lifetime 0.14285714" in said and "carry nothing: the one from 'b' to 'gw'" in said
    assert run("verify nodes.csv result.json --bound")[0] == 0
    assert run(f"convert {network} --retries one-way --both-ways --min-delivery 0.5 -o network.json")[0] == 0
    document = json.loads(Path("network.json").read_text())
    assert (document["links"], document["traffic"]["retries"]) == ([*map(list, LINKS[:4])], "one-way")
    assert "--retries: must be 'one-way' or 'acknowledged'" in run(f"solve {network} --retries twice")[1]
    assert "--retries needs traffic" in run(f"solve {bare} --retries one-way")[1]
    assert "cannot honour" in run("periods network.json --periods 1 --period-length 1 --energy none")[1]


@pytest.mark.parametrize(
    ("links", "note"),
    [([("a", "gw"), ("b", "a")], "Retries cost nothing"), ([("a", "gw"), LINKS[2]], "losing nothing")],
)
def test_links_without_a_rate_are_pointed_out(links, note, tmp_path):
    colgen.write(LINE.replace(links=links, delivery=()), tmp_path / "network.json")
    colgen.read(tmp_path / "network.json", retries="one-way", notify=(notes := []).append)
    assert any(note in text for text in notes)


def test_third_values_that_cannot_be_rates_are_pointed_out(tmp_path):
    colgen.write(LINE, tmp_path / "network.json")
    (links := tmp_path / "links.json").write_text('[["a", "gw", 1.2], ["b", "a", 0.9]]')
    colgen.read(tmp_path / "network.json", links=links, notify=(notes := []).append)
    assert any("not read as delivery rates" in text for text in notes)
    with pytest.raises(InputError, match=r"\[0\]: the rate must be between 0 and 1, but is 1.2"):
        colgen.read(tmp_path / "network.json", links=links, link_columns="rate=3")
