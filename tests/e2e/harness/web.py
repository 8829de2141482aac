"""Clients of bmsd's HTTP port: plain requests, a real browser and a real Prometheus."""

import http.client
import json
import os
import shutil
from contextlib import closing
from urllib.parse import urlencode, urlsplit

import pytest
import yaml

from .process import PATIENCE_S, Process, free_port, wait_for

HTTP = {"http": {"listen": "127.0.0.1:0"}}


def need(program):
    return shutil.which(program) or pytest.skip(f"{program} is not installed")


class Site:
    def __init__(self, url):
        self.url = url
        self.address = (urlsplit(url).hostname, urlsplit(url).port)

    @classmethod
    def of(cls, daemon):
        return cls(daemon.status()["http"]["url"])

    def connect(self):
        return http.client.HTTPConnection(*self.address, timeout=PATIENCE_S)

    def request(self, path, method="GET", **options):
        """The response, with its body as `text`."""
        with closing(self.connect()) as connection:
            connection.request(method, path, **options)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response

    def text(self, path):
        response = self.request(path)
        assert response.status == 200, response.text
        return response.text

    def api(self, name, **parameters):
        return json.loads(self.text(f"/api/v1/{name}?{urlencode(parameters)}"))

    def metrics(self):
        """Each series as it is written, such as 'bmsd_pack_online{pack="shed"}', and its value."""
        lines = [line.rsplit(" ", 1) for line in self.text("/metrics").splitlines() if not line.startswith("#")]
        series = {name: float(value) for name, value in lines}
        assert len(series) == len(lines), "a series is written twice"
        return series

    def wait_metric(self, series, value):
        """Returns all metrics."""
        return wait_for(lambda: (found := self.metrics()).get(series) == value and found, f"{series} {value}")


class Prometheus(Process):
    """Scrapes the site as the job "bmsd"."""

    def __init__(self, folder, site, rules):
        target = {"job_name": "bmsd", "static_configs": [{"targets": ["%s:%d" % site.address]}]}
        config = {"global": {"scrape_interval": "1s", "evaluation_interval": "1s"}, "rule_files": [str(rules)]}
        (folder / "prometheus.yml").write_text(yaml.safe_dump({**config, "scrape_configs": [target]}))
        address = f"127.0.0.1:{free_port()}"
        self.site = Site(f"http://{address}/")
        super().__init__(
            need("prometheus"),
            f"--config.file={folder}/prometheus.yml",
            f"--storage.tsdb.path={folder}/prometheus",
            f"--web.listen-address={address}",
        )
        self.wait_log("Server is ready")

    def query(self, expression):
        return self.site.api("query", query=expression)["data"]["result"]


class Browser:
    """Headless Chromium, which can reach nothing but loopback."""

    def __init__(self):
        webdriver = pytest.importorskip("selenium.webdriver", reason="python3-selenium is not installed")
        options = webdriver.ChromeOptions()
        options.binary_location = need("chromium")
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
        for flag in [*flags.split(), "disable-component-update", "disable-dev-shm-usage", "no-proxy-server"]:
            options.add_argument(f"--{flag}")
        options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        self.driver = webdriver.Chrome(service=webdriver.chrome.service.Service(need("chromedriver")), options=options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.driver.quit()

    def open(self, url, width=1440, height=900, scheme="light"):
        self.driver.get("about:blank")
        self.complaints()
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 700}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        self.prefer(scheme)
        self.driver.get(url)

    def prefer(self, scheme):
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def evaluate(self, expression, *arguments):
        return self.driver.execute_script(f"return {expression}", *arguments)

    def texts(self, selector):
        """Of the elements that can be seen, with all white space as single spaces."""
        found = "[...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility()).map(e => e.innerText ?? '')"
        return [" ".join(text.split()) for text in self.evaluate(found, selector)]

    def wait_text(self, selector, part=""):
        return wait_for(
            lambda: [text for text in self.texts(selector) if part in text],
            lambda: f"{part!r} in {selector}: {self.texts(selector)} {self.complaints()}",
        )[0]

    def style(self, selector, name):
        return self.evaluate("getComputedStyle(document.querySelector(arguments[0]))[arguments[1]]", selector, name)

    def click(self, selector):
        self.driver.find_element("css selector", selector).click()

    def complaints(self):
        """What the console has had since the last call: errors, failed requests, breaches of the policy."""
        return [entry["message"] for entry in self.driver.get_log("browser")]
