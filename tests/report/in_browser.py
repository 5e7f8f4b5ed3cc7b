"""The report in headless Chromium. `.ci/check-browser` runs this file; its name keeps it out of `make test`."""

import contextlib
import re
import shutil
from collections import Counter

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import colgen
from colgen.cli.main import main
from tests.report.browsing import (
    BROKEN_WORDS,
    PHONE,
    QUIET,
    facts,
    number,
    opacity,
    opened,
    pixels,
    rows,
    spot,
    swipe,
    writing,
    written,
)
from tests.report.cases import AWKWARD, CASES, LONG, purchase, solved


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "Chromium is not on PATH; .ci/check-browser installs it"
    with (
        sync_playwright() as driver,
        contextlib.closing(driver.chromium.launch(executable_path=path, args=QUIET)) as it,
    ):
        yield it


def assert_slider_changes_map(page):
    start = pixels(page)
    page.locator("#slider").fill("700")
    assert pixels(page) != start
    page.locator("#slider").fill("0")
    assert pixels(page) == start


def test_intel_lab(browser, shared, tmp_path):
    network = [str(shared / "real/intel-lab/mote_locs.txt"), "--ranges=6,12", "--radio-range=12", "--sink=20.5,15.5"]
    assert main(["solve", *network, "--threads=1", "-o", str(tmp_path / "result.json")]) == 0
    assert main(["report", *network, str(tmp_path / "result.json"), "-o", str(tmp_path / "lab.html")]) == 0
    with opened(browser, tmp_path / "lab.html") as page:
        expect(page.locator("h1")).to_have_text("Lifetime 12.107564 proved optimal")
        assert_slider_changes_map(page)


@pytest.mark.parametrize("case", CASES)
def test_every_kind_of_result_works_on_a_phone(browser, case, tmp_path):
    with opened(browser, written(case, tmp_path), **PHONE) as page:
        whole = pixels(page)
        page.locator("#zoom-in").click()
        assert pixels(page) != whole
        page.locator("#map").hover()
        assert page.locator("#player").is_visible() == (case not in ("infeasible", "empty"))
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.locator("#batteries").evaluate(BROKEN_WORDS) == [] or case == "awkward"
        for place in page.evaluate("[null, 0, sensorCount - 1, data.nodes.length - 1, names.length - 1]"):
            page.evaluate("place => pick(place)", place)
            shown = [page.locator("body").inner_text(), *writing(page), *(writing(page, "#charge") or ())]
            assert not re.search("NaN|undefined|null|false|Infinity", " ".join(shown))


def test_slider_and_buttons(browser, tmp_path):
    with opened(browser, written("field", tmp_path)) as page:
        assert_slider_changes_map(page)
        page.locator("#next").click()
        expect(page.locator("#moment")).to_contain_text("slot 2 of")
        page.locator("#play").click()
        expect(page.locator("#moment")).not_to_contain_text("slot 2 of")
        page.locator("#timeline").click(position={"x": 1, "y": 45})
        expect(page.locator("#play")).to_have_text("Play")
        expect(page.locator("#moment")).to_contain_text("Time 0 · slot 1 of")
        expect(page.locator("#battery-rows .chosen")).to_have_count(1)


def test_batteries_follow_the_slider(browser, tmp_path):
    with opened(browser, written("chain", tmp_path)) as page:
        page.locator("#slider").fill("500")
        page.locator("#search").fill("FAR")
        expect(page.locator("#battery-rows td")).to_have_text(["far", "range 5", "", "75.0%", "50.0%"])


def test_a_network_with_traffic_shows_its_flows_and_heads(browser, tmp_path):
    result = solved("heads")[1]
    with opened(browser, written("heads", tmp_path)) as page:
        expect(page.locator("#map-legend")).to_contain_text("cluster head")
        flowing = pixels(page)
        page.locator("#show-routes").uncheck()
        assert pixels(page) != flowing
        for i, slot in enumerate(result.schedule):
            if i:
                page.locator("#next").click()
            heads = page.locator("#battery-rows tr", has_text="cluster head").locator("td:first-child")
            assert sorted(heads.all_text_contents()) == sorted(slot.heads)
        sender, receiver, bits = slot.flows[0]
        page.locator("#map").hover(position=spot(page, sender))
        expect(page.locator("#tip")).to_contain_text(f"sends {float(f'{bits:.5g}'):,g} bit/")
        expect(page.locator("#tip")).to_contain_text(f"to {receiver}")


def test_sleeping_batteries_fall_too(browser, tmp_path):
    """The relays' 3 Ah last 5,000 hours, as one draws 0.5 mA and the other 0.1."""
    result = solved("sleepy")[1]
    sleeper, full = ("spare", 1000) if "near" in result.schedule[0].roles else ("near", 2000)
    with opened(browser, written("sleepy", tmp_path)) as page:
        page.locator("#slider").fill("200")
        expect(page.locator("#moment")).to_contain_text("Time 41.667 days")
        page.locator("#search").fill(sleeper)
        left = f"{1 - 100 / full:.1%}"
        expect(page.locator("#battery-rows td")).to_have_text([sleeper, "asleep", "", left, "0.0%"])


def test_names_stay_text(browser, tmp_path):
    with opened(browser, written("awkward", tmp_path)) as page:
        assert sorted(page.locator("#battery-rows td:first-child").all_text_contents()) == sorted(AWKWARD)
        assert page.locator("#title").text_content() == " ".join(AWKWARD)
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)
        page.locator("#find").fill("img")
        assert page.locator("#details-title").text_content() == "Sensor <img src=x>"
        assert page.locator("img").count() == 0


def test_relays_are_ranked_and_each_says_what_it_receives(browser, tmp_path):
    instance, result = solved("heads")
    mean = Counter()
    for slot in result.schedule:
        for _, receiver, bits in slot.flows:
            mean[receiver] += bits * slot.duration / result.lifetime * (receiver in instance.arrays.sensor_ids)
    with opened(browser, written("heads", tmp_path)) as page:
        ranking = {row[0]: number(row[1]) for row in rows(page, "#relay-rows")}
        assert ranking == pytest.approx(dict(+mean), rel=5e-3)
        assert list(ranking.values()) == sorted(ranking.values(), reverse=True)
        for slot in result.schedule:
            for head in slot.heads:
                if received := sum(bits for _, receiver, bits in slot.flows if receiver == head):
                    page.locator("#map").hover(position=spot(page, head))
                    expect(page.locator("#tip")).to_contain_text(f"receives {received:,g} bit/")
                    assert f"{head} gets {received:,g}" in writing(page)
            page.locator("#next").click(force=True)


def test_line_widths_follow_the_flows_with_their_retries(browser, tmp_path):
    with opened(browser, written("retries", tmp_path)) as page:
        lines = [spot(page, name) for name in "dcba"]
        widths = [sum(opacity(page, "#map", [at["x"] - 30, at["y"] - 6, 1, 12])) / 0xB0 for at in lines]
        assert np.diff(widths) == pytest.approx([(widths[3] - widths[0]) / 3] * 3, abs=0.5)
        assert widths[3] > 2.5 * widths[0]
        page.locator("#find").fill("b")
        assert facts(page)["Receives"] == "400 bit/s now, 400 on average"
        assert rows(page, "#traffic") == [["Traffic now", "bit/s, with retries"], ["to a", "600"], ["from c", "400"]]


def test_a_picked_sensor_of_1600_has_a_panel_and_keeps_its_row(browser, tmp_path):
    result = solved("large")[1]
    with opened(browser, written("large", tmp_path)) as page:
        middle = page.evaluate("[timeline.x(duration / 2), rowsTop, 100, timeline.bottom - rowsTop]")
        before = opacity(page, "#timeline", middle)
        page.locator("#zoom-in").click(click_count=3)
        name = rows(page, "#battery-rows")[150][0]
        page.locator("#battery-rows tr").nth(150).locator("td").last.click()
        expect(page.locator("#details-title")).to_have_text(f"Sensor {name}")
        for part in ("#map", "#charge"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
        assert name in writing(page) and f"Sensor {name}" in writing(page, "#timeline")
        assert opacity(page, "#timeline", middle) == before
        awake = sum(slot.duration for slot in result.schedule if name in slot.roles)
        assert facts(page)["Awake"].startswith(f"{awake / result.lifetime:.1%} of the time")
        shifts = rows(page, "#shift-rows")
        assert sum(number(end) - number(start) for start, end, _ in shifts) == pytest.approx(awake, abs=0.01)
        page.locator("#find").fill("s1599")
        assert "s1599" in writing(page)
        page.locator("#search").fill("s1234")
        page.keyboard.press("Enter")
        expect(page.locator("#details-title")).to_have_text("Sensor s1234")
        expect(page.locator("#details-title")).to_be_in_viewport()


def test_the_panel_counts_in_real_units(browser, tmp_path):
    with opened(browser, written("sleepy", tmp_path)) as page:
        page.locator("#find").fill("far")
        page.locator("#slider").fill("500")
        assert facts(page)["Charge now"] == "9.5 of 12 Ah (79.2%)"
        assert {"Charge in Ah, and shifts", "Time in days"} <= set(writing(page, "#charge"))
        assert rows(page, "#shift-rows") == [["0", "208.33", "range 5"]]


def test_the_keyboard_reaches_everything(browser, tmp_path):
    with opened(browser, written("chain", tmp_path)) as page:
        title, stops = page.locator("#details-title"), []
        while page.keyboard.press("Tab") or page.evaluate("document.activeElement !== document.body"):
            stops.append(page.evaluate("document.activeElement.closest('[id]').id"))
        assert {"play", "slider", "zoom-in", "map", "find", "timeline", "bottleneck", "relay-rows"} <= set(stops)
        assert stops.count("battery-rows") == 1
        last = page.locator("#battery-rows button").last
        page.locator("#search").focus()
        for key in ("Tab", "ArrowDown", "ArrowDown", "Enter"):
            page.keyboard.press(key)
        expect(title).to_have_text("Sensor far")
        expect(title).to_be_focused()
        page.keyboard.press("Escape")
        expect(title).to_have_text("All sensors")
        expect(last).to_be_focused()
        page.locator("#timeline").press("ArrowDown")
        page.locator("#timeline").press("ArrowRight")
        expect(title).to_have_text("Sensor far")
        expect(page.locator("#moment")).to_contain_text("slot 2 of 2")
        for name in ("Sensor near", "Sink base"):
            page.locator("#map").press("ArrowLeft")
            expect(title).to_have_text(name)


def test_a_tap_shows_details_and_a_pinch_zooms(browser, tmp_path):
    with opened(browser, written("chain", tmp_path), **PHONE) as page:
        far = spot(page, "far")
        page.locator("#map").tap(position=far | {"y": far["y"] + 16})
        expect(page.locator("#tip")).to_contain_text("Sensor far")
        expect(page.locator("#tip")).to_be_in_viewport(ratio=1)
        expect(page.locator("#details-title")).to_have_text("Sensor far")
        box = page.locator("#map").bounding_box()
        x, y, apart = 180, box["y"] + box["height"] / 2, far["x"] - spot(page, "base")["x"]
        swipe(page, [(x - 30, y), (x + 30, y)], [(x - 90, y), (x + 90, y)])
        assert (zoomed := spot(page, "far")["x"]) - spot(page, "base")["x"] == pytest.approx(3 * apart, rel=0.1)
        swipe(page, [(x + 50, y)], [(x - 50, y)])
        assert spot(page, "far")["x"] == pytest.approx(zoomed - 100, abs=20)
        swipe(page, [(x - 120, y), (x + 120, y)], [(x - 20, y), (x + 20, y)])
        assert spot(page, "far") == pytest.approx(far)
        expect(page.locator("#details-title")).to_have_text("Sensor far")
        page.locator("#timeline").tap(position={"x": 200, "y": 60})
        expect(page.locator("#tip")).to_contain_text(re.compile(r"Sensor (near|spare)\n.* at 3\."))
        scrolled = page.evaluate("byId('map').scrollIntoView(); scrollY")
        swipe(page, [(x, 300)], [(x, 150)])
        assert page.evaluate("scrollY") > scrolled + 50  # a whole map lets one finger scroll the page


def test_tables_fit_a_phone_with_their_words_whole(browser, tmp_path):
    with opened(browser, written("benches", tmp_path), **PHONE) as page:
        assert sorted(row[0] for row in rows(page, "#battery-rows")) == LONG
        assert page.locator("#batteries").evaluate(BROKEN_WORDS) == []
        assert page.locator("#batteries .scroller").evaluate("box => box.scrollWidth <= box.clientWidth")


def test_a_tip_follows_the_time_during_play(browser, tmp_path):
    with opened(browser, written("chain", tmp_path)) as page:
        page.locator("#map").hover(position=spot(page, "far"))
        expect(page.locator("#tip")).to_contain_text("12 of 12 (100.0%)")
        page.locator("#play").press("Enter")
        expect(page.locator("#tip")).to_contain_text(re.compile(r"\([5-8]\d\.\d%\)"))
        page.locator("#play").press("Enter")
        expect(page.locator("#tip")).to_contain_text(f"({1 - page.evaluate('state.time') / 12:.1%})")


def test_after_back_the_page_is_as_it_was_left(browser, tmp_path):
    def seen():
        controls = page.locator("input").evaluate_all("all => all.map(each => [each.value, each.checked])")
        return controls, pixels(page), page.locator("main").inner_text()

    with opened(browser, written("field", tmp_path)) as page:
        fresh = seen()
        page.locator("#slider").fill("700")
        page.locator("#show-ranges").uncheck()
        page.locator("#search").fill("s1")
        page.locator("#battery-rows button").first.click()
        page.locator("#zoom-in").click()
        left = seen()
        page.goto("about:blank")
        page.go_back()
        assert seen() == left != fresh
        page.reload()
        assert seen() == fresh


@pytest.mark.parametrize("device", [{}, PHONE], ids=["desktop", "phone"])
def test_print_keeps_shapes_the_cursor_and_the_rows(browser, device, tmp_path):
    with opened(browser, written("large", tmp_path), **device) as page:
        page.locator("#slider").fill("500")
        on_screen = pixels(page)
        page.evaluate("addEventListener('beforeprint', () => (window.printed = byId('timeline').width))")
        pdf = page.pdf(format="A4")
        assert len(re.findall(rb"/Type /Page\b", pdf)) >= 6  # 200 batteries do not fit fewer
        images = set(re.findall(rb"/Width 1700\s+/Height (\d+)", pdf))
        assert len(images) == page.locator("canvas").count()  # printed as shapes, they would miss their cursors
        assert page.evaluate("printed") == 1700  # drawn anew for the paper, whatever the screen
        assert pixels(page) == on_screen
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 560, "height": 800})  # narrower than was drawn for, as on A5
        expect(page.locator("#map")).to_have_attribute("width", "1700")
        for canvas in page.locator("canvas:visible").all():
            box, drawn = canvas.bounding_box(), canvas.evaluate("canvas => canvas.width / canvas.height")
            assert box["width"] / box["height"] == pytest.approx(drawn, rel=0.005)
        box, middle = (
            page.locator("#timeline").bounding_box(),
            page.evaluate("timeline.x(duration / 2) / timeline.width"),
        )
        assert page.locator("#cursor").bounding_box()["x"] == pytest.approx(box["x"] + middle * box["width"], abs=2)
        assert page.locator("#batteries .scroller").evaluate("box => box.scrollHeight <= box.clientHeight + 1")
        assert page.locator("#battery-rows tr:visible").count() == 200
        assert page.locator("#battery-count").inner_text() == "The first 200 of 1,600 sensors."
        assert page.locator("#relay-rows tr:visible").count() == 20
        assert page.locator("#relay-count").inner_text().startswith("The first 20 of")


def test_a_measured_cell_shows_its_share_of_a_full_one(browser, tmp_path):
    instance = solved("plan")[0].replace(units=colgen.Units(battery="mAh", power="mA"))
    replanned = instance, colgen.solve(instance, threads=1), 10, (), {"a": 800}
    with opened(browser, written((colgen.remaining_instance(*replanned), colgen.replan(*replanned)), tmp_path)) as page:
        page.locator("#find").fill("a")
        assert facts(page)["Charge now"] == "800 of 1,200 mAh (66.7%)"
        expect(page.locator("#battery-rows .chosen")).to_contain_text("66.7%")


def test_charges_and_the_timeline_follow_the_seasons(browser, tmp_path):
    with opened(browser, written("solar", tmp_path)) as page:
        page.locator("#find").fill("far")
        assert "Seasons: harvest ×0 (grey) to ×4" in writing(page, "#timeline")
        for step, factor, charge in (("0", 4, "3 of 4 (75.0%)"), ("250", 4, "4 of 4 (100.0%)"), ("500", 0, "3 of 4")):
            page.locator("#slider").fill(step)
            expect(page.locator("#moment")).to_contain_text(f"harvest ×{factor}")
            assert facts(page)["Charge now"].startswith(charge)
    with opened(browser, written("seasons-for-ever", tmp_path)) as page:
        lowest = {name: f"{charge / 4:.1%}" for name, charge in solved("seasons-for-ever")[1].lowest_charges.items()}
        expect(page.locator("#battery-lowest")).to_be_visible()
        assert {row[0]: row[4] for row in rows(page, "#battery-rows")} == lowest


def test_a_tidied_result_claims_no_gap_that_was_asked_for(browser, tmp_path):
    instance, result = solved("zones")
    with opened(browser, written((instance, colgen.tidy(instance, result, max_slots=1)), tmp_path)) as page:
        expect(page.locator("#proof")).to_have_text("not proved optimal: 33.3% below the bound")


def test_what_the_text_blames_has_a_label_on_a_crowded_map(browser, tmp_path):
    with opened(browser, written("large", tmp_path)) as page:
        blamed = re.findall(r"\bt\d+", " ".join(page.locator("#bottleneck p:not(.hint)").all_inner_texts()))
        assert blamed and set(blamed) <= set(writing(page))
        page.locator("#bottleneck").get_by_role("button", name=blamed[0], exact=True).click()
        assert facts(page) == {"Now": "watched, and a limit on the lifetime"}
        assert any(text.endswith("0 units of length") for text in writing(page))


def test_long_ids_stay_apart_and_the_scale_has_its_unit(browser, tmp_path):
    with opened(browser, written("benches", tmp_path)) as page:
        assert len({text for text in writing(page) if "…" in text}) == len(LONG)
        assert {"far_corner", "2 ft"} <= set(writing(page))
        expect(page.locator("#map-legend")).to_contain_text("range 5 ft")


def test_failures_and_a_replay(browser, tmp_path):
    instance, result = solved("chain")
    hungry = instance.replace(roles=[colgen.Role(range=5, power=4)])
    parts = {"failures": colgen.rank_failures(instance, result, threads=1), "replay": colgen.replay(hungry, result)}
    with opened(browser, written("chain", tmp_path, **parts), **PHONE) as page:
        losses = [["far", "no schedule exists", "", "100%"], ["near", "2", "", "66.7%"], ["spare", "4", "", "33.3%"]]
        assert rows(page, "#failures tbody") == losses
        page.locator("#failures td", has_text="66.7%").tap()
        expect(page.locator("#details-title")).to_have_text("Sensor near")
        expect(page.locator("header")).to_contain_text("Fails after 3")
        expect(page.locator("#replay")).to_contain_text("Sensor far runs empty")
        expect(page.locator("#replay-chart-legend")).to_contain_text("sensor far")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("bought", [False, True])
def test_a_purchase_is_listed_and_on_the_map(browser, bought, tmp_path):
    case = (purchase().instance, purchase().result) if bought else "chain"
    with opened(browser, written(case, tmp_path, purchase=purchase()), **PHONE) as page:
        expect(page.locator("#purchase .verdict")).to_have_text("Price 32 to reach 14 proved optimal")
        assert sorted(rows(page, "#purchase tbody")) == [["<b>cell", "1", "9", "far"], ["mast", "1", "23", "<i>mast"]]
        expect(page.locator("#purchase")).to_contain_text(f"the network {'with' if bought else 'without'} these")
        assert {"far", "<i>mast"} <= set(writing(page))
        assert {"Price", "Lifetime"} <= set(writing(page, "#purchase-chart"))
        page.locator("#purchase").get_by_role("button", name="far").tap()
        assert facts(page)["Charge now"].startswith("14 of 14" if bought else "12 of 12")
