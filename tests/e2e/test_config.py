"""bmsd --check, on files as people write them and on every example that we print."""

import re
import textwrap

import pytest
import yaml

from harness.broker import Authority
from harness.process import ROOT, run

CLEAN = """\
gateway: cabinet-07  # Kühlraum, 5 °C
buses:
  - name: rack
    port: /dev/ttyAMA0
    interval: 2s
    rs485: true
    packs:
      - {name: "rack-{address}", protocol: pace, addresses: 2-9, profile: lfp}
      - {name: top, protocol: pace, address: 10}
"""


def check(folder, content, status=0):
    path = folder / "bmsd.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return run("bmsd", "--check", "--config", path, status=status)


def with_credentials(folder, text):
    """The check opens the password and TLS files that an example names, so this points it at real ones."""
    if "_file:" not in text:
        return text
    password = folder / "password"
    password.write_text("secret\n")
    authority = Authority(folder)
    cert, key = authority.issue("client")
    files = {"password": password, "ca": authority.cert, "cert": cert, "key": key}
    return re.sub(r"\b(password|ca|cert|key)_file: +[^\s,}]+", lambda m: f"{m[1]}_file: {files[m[1]]}", text)


PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])
SHIPPED = (ROOT / "config" / "bmsd.yaml").read_text()


def yaml_blocks(page):
    """(name, text) for each YAML block of a page. A first line such as "# bmsd.yaml" gives the name."""
    for block in re.findall(r"^ *```ya?ml\n(.*?)^ *```", page.read_text(encoding="utf-8"), re.M | re.S):
        text = textwrap.dedent(block)
        heading = re.match(r"# (\S+\.ya?ml)\b", text)
        yield heading and heading[1], text


def documented_examples():
    for page in PAGES:
        blocks = [(name, text) for name, text in yaml_blocks(page) if name]
        neighbours = {name: text for name, text in blocks if name != "bmsd.yaml" and "/" not in name}
        for number, text in enumerate((text for name, text in blocks if name == "bmsd.yaml"), 1):
            yield pytest.param(text, neighbours, id=f"{page.relative_to(ROOT)}-{number}")


def test_no_configuration_in_the_docs_escapes_the_check():
    sections = set(re.findall(r"^#?(\w+):", SHIPPED, re.M)) - {"version"}
    unmarked = [(page.name, text) for page in PAGES for name, text in yaml_blocks(page) if not name]
    assert [(page, text) for page, text in unmarked if sections.intersection(map(str, yaml.safe_load(text)))] == []


@pytest.mark.parametrize("text, neighbours", list(documented_examples()))
def test_example_in_the_docs_is_valid(folder, text, neighbours):
    for name, content in neighbours.items():
        (folder / name).write_text(content, encoding="utf-8")
    text = with_credentials(folder, text)
    check(folder, text if re.search(r"^buses:", text, re.M) else text + "buses: []\n")


def test_example_in_the_man_page_is_valid(folder):
    page = (ROOT / "man" / "bmsd.yaml.5").read_text()
    examples = re.findall(r"^\.Bd -literal[^\n]*\n(.*?)^\.Ed", page, re.M | re.S)
    assert examples
    for example in examples:
        check(folder, example)


def test_shipped_file_is_valid_as_it_is_and_with_its_examples_switched_on(folder):
    as_shipped = check(folder, SHIPPED)
    text = re.sub(r"^#(?=\w|  +(- |\w+:))", "", SHIPPED, flags=re.M)
    switched_on = check(folder, with_credentials(folder, text))
    assert switched_on.stdout != as_shipped.stdout
    assert switched_on.stderr == ""


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(CLEAN.replace("\n", "\r\n").encode("utf-8-sig"), id="notepad"),
        pytest.param(CLEAN.replace("\n", "\r\n").encode("utf-16"), id="powershell"),
        pytest.param(CLEAN.encode("utf-16-be"), id="utf-16-unmarked"),
        pytest.param(CLEAN.encode("utf-32"), id="utf-32"),
        pytest.param(CLEAN.encode("cp1252"), id="code-page-in-comment"),
        pytest.param(CLEAN.replace("  ", "\u00a0 "), id="from-a-web-page"),
        pytest.param(
            CLEAN.replace("true", "Yes").replace("10", "0x0A").replace("pace", "PACE").replace("2s", "2 s"),
            id="spelled-otherwise",
        ),
    ],
)
def test_file_as_people_save_it_gives_the_same_result(folder, content):
    assert check(folder, content).stdout == check(folder, CLEAN).stdout


@pytest.mark.parametrize(
    "old, new, line, cause",
    [
        ("address: 10", "adress: 10", 9, 'unknown key "adress" (did you mean "address"?)'),
        ("pace, address:", "paec, address:", 9, 'did you mean "pace"?'),
        ("pace, address: 10", "pylontech, address: 9", 9, "duplicate address 9"),
        ("address: 10", "address: 300", 9, "address 300 is impossible"),
        ("pace, address: 10", "jbd", 9, "must be alone"),
        ("pace, address: 10", "jbd-can", 9, "runs on CAN"),
        ("lfp", "lpf", 8, 'did you mean "lfp"?'),
        ("    interval", "\tinterval", 5, "tab"),
        ("buses:", "alarms: [{name: hot, field: temperature_max_c, above: 45, release: 50}]\nbuses:", 2, "release"),
    ],
)
def test_error_gives_file_line_and_cause(folder, old, new, line, cause):
    message = check(folder, CLEAN.replace(old, new), status=2).stderr
    assert f"bmsd.yaml:{line}: " in message
    assert cause in message


def test_warning_is_printed_and_does_not_fail_the_check(folder):
    message = check(folder, CLEAN.replace("ttyAMA0", "ttyUSB0")).stderr
    assert "bmsd.yaml:4: /dev/ttyUSB0 can become another adapter" in message


def test_modbus_tcp_takes_the_shipped_maps(folder):
    packs = "[{name: a, protocol: pace-modbus, address: 1}, {name: b, protocol: jk-modbus, address: 2}]"
    check(folder, f"buses: [{{port: 'tcp://127.0.0.1:502', modbus_tcp: true, packs: {packs}}}]")


def test_endless_file_is_refused():
    assert "limit of 1 MiB" in run("bmsd", "--check", "--config", "/dev/zero", status=2).stderr
