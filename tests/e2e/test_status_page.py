"""The status page, in a real browser."""

import signal

import pytest
from harness.daemon import Daemon
from harness.process import wait_for
from harness.sim import Simulator
from harness.web import HTTP, Browser, Site

MARKUP = "<img src=x onerror=alert(1)>"
SHED = '.card[data-name="shed"]'


@pytest.fixture(scope="module")
def browser():
    with Browser() as running:
        yield running


@pytest.fixture
def cabinet(folder, start):
    shed = {"name": "shed", "protocol": "jbd", "model": MARKUP, "soc_percent": 80, "current_a": -10}
    rack = {"name": "rack-{address}", "protocol": "pace", "addresses": "2-3", "bank": "main", "soc_percent": 60}
    sim = start(Simulator({"speed": 0, "buses": [{"name": "rack", "packs": [rack]}, {"name": "relay", "packs": [shed]}]}))
    more = {"alarms": [{"name": "cell_undervoltage", "below": 3.0, "release": 3.1}], "storage": {"history_interval": "0s"}}
    daemon = start(Daemon(folder, {**sim.config(interval="200ms"), **HTTP, **more}))
    for pack in ("shed", "rack-2", "rack-3"):
        daemon.wait_sample(pack)
    return sim, daemon, Site.of(daemon).url


def test_a_weak_cell_is_shown_as_it_happens_and_markup_stays_text(browser, cabinet):
    sim, _, url = cabinet
    browser.open(url)
    browser.wait_text("header", "All normal")
    browser.wait_text(SHED, "80 % ↓ Discharging")
    browser.wait_text(".card.bank", "2 of 2 packs online")
    browser.evaluate("document.querySelector(arguments[0]).focus()", SHED)

    sim.set("shed", cell_7_v=2.9)
    browser.wait_text("#alarms li", "Critical shed: Cell undervoltage cell 7 at 2.900 V, limit 3.000 V")
    browser.wait_text("#events li", "shed: Cell undervoltage")
    assert "▼ Cell 7" in browser.wait_text(SHED, "Critical")
    assert browser.texts(".cell.odd") == ["▼ min 2.900 7"]
    assert browser.driver.title == "1 critical · test"
    assert browser.evaluate("document.activeElement.dataset.name") == "shed"

    browser.wait_text(".identity", MARKUP)
    assert browser.evaluate("document.querySelectorAll('img').length") == 0
    fetched = browser.evaluate("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert {name[: len(url)] for name in fetched} == {url}
    assert browser.complaints() == []


def test_history_is_plotted_for_the_chosen_range(browser, cabinet):
    _, _, url = cabinet
    browser.open(f"{url}#pack=shed")
    for range_, label in (("7d", "7 d"), ("10m", "10 min")):
        browser.wait_text(".ranges")
        browser.click(f'.ranges a[href$="{range_}"]')
        browser.wait_text(".ranges [aria-current]", label)
        browser.wait_text(".plot", "Current")
        plots = browser.evaluate("[...document.querySelectorAll('.plot svg')].map(plot => plot.ariaLabel)")
        assert plots[:2] == ["State of charge, % from 80 to 80", "Current, A from -10 to -10"]
    browser.click(".card.bank")
    browser.wait_text("#subject tbody tr", "rack-3 60 %")
    assert browser.complaints() == []


def test_a_plot_leaves_a_hole_where_nothing_is_known(browser, cabinet):
    browser.open(cabinet[2])
    line = browser.evaluate(
        """import("./plot.js").then(({plot}) => {
            const rows = [[0, 1], [1, 1], [2, null], [3, 1], [4, 1], [900, 1]].map(([ms, a]) => ({ms, a}));
            const history = {since: 0, until: 1000, rows, gapMs: () => 5};
            return plot(history, {fields: ["a"], span: 1}).querySelector(".trace").getAttribute("d");
        })"""
    )
    assert (line.count("M"), line.count("L")) == (3, 2)


def test_what_is_stale_or_unknown_never_looks_live(browser, cabinet):
    sim, daemon, url = cabinet
    sim.fault("shed", "impossible")
    browser.open(f"{url}#pack=shed")
    browser.wait_text(".headline", "State of charge – %")
    assert browser.texts(".cell")[0] == "? – 1"

    sim.unplug("relay")
    assert "%" not in browser.wait_text(f"{SHED}.offline", "Offline Last heard")
    assert browser.texts(".headline dd") == ["– %", "– V", "– A", "– W"] and not browser.texts(".cell")
    browser.wait_text("#health li", " ".join(daemon.bus("relay")["advice"].split()))

    daemon.signal(signal.SIGSTOP)  # connections are then accepted, and never answered
    browser.wait_text("#banner", "does not answer")
    assert browser.texts("header .badge") == ["○ No contact"] and browser.style("main", "filter") == "grayscale(1)"
    daemon.signal(signal.SIGCONT)
    browser.wait_text("header", "Live")
    assert browser.style("main", "filter") == "none"

    daemon.stop()
    browser.wait_text("#banner", "does not answer")


def test_it_fits_a_phone_and_follows_dark_mode(browser, cabinet):
    browser.open(cabinet[2], width=360, height=740)
    browser.wait_text(SHED)
    assert browser.evaluate("document.documentElement.scrollWidth") == 360 and not browser.texts("#detail")
    browser.click(SHED)
    browser.wait_text(".plot")
    assert browser.evaluate("document.documentElement.scrollWidth") == 360 and not browser.texts(SHED)
    browser.click(".back")
    browser.wait_text(SHED)

    def brightness(name):
        return sum(map(int, browser.style("body", name)[4:-1].split(",")))

    assert brightness("backgroundColor") > brightness("color")
    browser.prefer("dark")
    wait_for(lambda: brightness("backgroundColor") < brightness("color"))
