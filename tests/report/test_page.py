import json
import re
import subprocess
import sys
from html.parser import HTMLParser

import pytest
from msgspec.structs import replace

import colgen
from colgen.documents.moves import MobilityResult, Move
from tests.report.cases import AWKWARD, CASES, purchase, solved, yard


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.addresses = [], "", []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def report(folder, instance, result, **options):
    colgen.write_report(instance, result, folder / "report.html", **options)
    return (folder / "report.html").read_text()


def data_in(html):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', html)[1])


@pytest.mark.parametrize("case", CASES)
def test_a_page_stands_alone_and_claims_only_what_is_proved(case, tmp_path):
    instance, result = solved(case)
    html = report(tmp_path, instance, result)
    assert Page(html).addresses == ["data:,"]
    assert "://" not in html
    assert (">proved optimal<" in html) == (result.status == "optimal")
    assert ('class="proved"' in html) == (result.status in ("optimal", "unbounded"))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("stopped", "Lifetime 4 not proved optimal: stopped at the time limit"),
        ("empty", "No schedule found yet"),
        ("infeasible", "No path to a sink: far, near, spare."),
        ("unbounded", "Unbounded lifetime"),
    ],
)
def test_headlines(case, words, tmp_path):
    assert words in Page(report(tmp_path, *solved(case))).text


def test_a_result_for_smaller_batteries_is_not_called_optimal(tmp_path):
    instance, result = solved("field")
    with pytest.raises(colgen.InputError, match="does not belong"):
        report(tmp_path, instance.replace(battery=2), result)


def test_the_diagnosis_of_another_infeasible_network_is_refused(tmp_path):
    instance, result = solved("infeasible")
    with pytest.raises(colgen.InputError, match="does not belong"):
        report(tmp_path, instance.replace(targets=[colgen.Target("other", 10, 0)]), result)


def test_the_data_is_the_schedule(tmp_path):
    instance, result = solved("field")
    data = data_in(report(tmp_path, instance, result))
    for slot, frame in zip(result.schedule, data["frames"], strict=True):
        assignments = [data["assignments"][number] for number in frame["assignments"]]
        assert {data["nodeIds"][assignment["sensor"]]: assignment["role"] for assignment in assignments} == slot.roles
        assert {data["nodeIds"][sender] for sender in frame["hops"][::2]} == set(slot.roles)
    assert data["times"][-1] == pytest.approx(result.lifetime)


def test_a_large_schedule_is_sampled_and_its_charges_stay_whole(tmp_path, monkeypatch):
    instance, result = solved("field")
    monkeypatch.setattr("colgen.report.content.playback.MOST_ENTRIES", 1)
    html = report(tmp_path, instance, result)
    data = data_in(html)
    assert f"a sample: {len(data['frames'])} of the {len(result.schedule)} slots" in html
    assert len(data["frames"]) == len(data["times"]) - 1 <= 4
    for frame, start in zip(data["frames"], data["times"], strict=False):
        awake = {data["nodeIds"][data["assignments"][number]["sensor"]] for number in frame["assignments"]}
        assert awake == set(result.schedule[frame["number"]].roles)
        assert start == pytest.approx(sum(slot.duration for slot in result.schedule[: frame["number"]]))
    unused = colgen.explain(instance, result).unused_charge
    for sensor, (_, charges) in zip(instance.sensors, data["batteries"]["curves"], strict=True):
        assert charges[-1] == pytest.approx(unused[sensor.id], abs=1e-4)


def test_advice_for_another_result_is_refused(tmp_path):
    (instance, result), other = solved("chain"), solved("zones")
    with pytest.raises(colgen.InputError, match=r"replay is of another result: that one lasts 1\.5, and this one 6"):
        report(tmp_path, instance, result, replay=colgen.replay(*other))
    with pytest.raises(colgen.InputError, match="ranking of failures is for another network"):
        report(tmp_path, instance, result, failures=colgen.rank_failures(*other, 1, threads=1))
    larger = instance.replace(roles=[colgen.Role(range=5, power=6)])
    with pytest.raises(colgen.InputError, match="ranking of failures is for another network, which lasts 2"):
        report(tmp_path, instance, result, failures=colgen.rank_failures(larger, colgen.solve(larger), 1, threads=1))


def test_a_false_purchase_is_refused(tmp_path):
    unknown = [replace(item, offer=7) for item in purchase().bought]
    for changes, cause in (({"price": 1.0}, "does not hold"), ({"bought": unknown}, "its price list lacks")):
        with pytest.raises(colgen.InputError, match=cause):
            report(tmp_path, *solved("chain"), purchase=replace(purchase(), **changes))


def test_names_stay_text(tmp_path):
    html = report(tmp_path, *solved("awkward"), title="<u>$script</u>")
    page = Page(html)
    assert data_in(html)["nodeIds"] == AWKWARD
    assert page.tags.count("script") == 2
    assert not {"img", "u", "b"} & set(page.tags)
    assert "<u>$script</u>" in page.text


def test_notebooks_show_every_kind_of_result():
    awkward = Page(solved("awkward")[1]._repr_html_())
    assert all(name in awkward.text for name in AWKWARD)
    assert not {"img", "script"} & set(awkward.tags)
    assert "The first 10 of" in solved("field")[1]._repr_html_()
    assert "2 of 3" in solved("plan")[1]._repr_html_()
    moves = MobilityResult(status="time_limit", energy=2.5, moves=[Move((0, 1), (2, 3), 1.0)])
    assert "2.5 J with 1 move, not proved optimal" in Page(moves._repr_html_()).text
    comparison = colgen.compare(yard(), periods=2, period_length=72, methods=["milp"], threads=1)
    assert "<td>milp</td><td>optimal</td><td>144</td>" in comparison._repr_html_()


def test_neither_notebook_tables_nor_pages_import_matplotlib():
    code = "import sys, colgen.documents.result, colgen.report.page; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0
