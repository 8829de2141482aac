"""The manual, held against the programs and against itself. Its configurations are in test_config.py."""

import re
import shutil

import pytest
from harness.process import ROOT, run

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])
MAN_PAGES = sorted(ROOT.glob("man/*.[158]"))


def name_of(path):
    return str(path.relative_to(ROOT))


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def man(name):
    return (ROOT / "man" / name).read_text()


def options_in_help(*command):
    return set(re.findall(r"^ +(?:-\w, )?--([a-z][\w-]*)", run(*command, "--help").stdout, re.M))


def options_in_man(name):
    lines = [line for line in man(name).splitlines() if line.startswith(".") and "Fl " in line]
    return {option for line in lines for option in re.findall(r" -([a-z][\w-]*)", line)}


def commands():
    listing = re.search(r"^Commands:\n(.*?)\n\n", run("bmsctl", "--help").stdout, re.M | re.S)[1]
    return re.findall(r"^  (\w+)", listing, re.M)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_readme_lists_every_page():
    listed = {ROOT / link.partition("#")[0] for link in links(ROOT / "README.md")}
    assert set(ROOT.glob("docs/*.md")) - listed == set()


@pytest.mark.parametrize("page", MAN_PAGES, ids=name_of)
def test_man_page_names_only_pages_that_exist(page):
    assert [path for path in re.findall(r"docs/[\w/-]+\.md", page.read_text()) if not (ROOT / path).exists()] == []


@pytest.mark.skipif(not shutil.which("mandoc"), reason="needs mandoc")
@pytest.mark.parametrize("page", MAN_PAGES, ids=name_of)
def test_man_page_is_clean(page):
    report = run("mandoc", "-T", "lint", page, status=None).stdout.splitlines()
    # Whether another manual is found depends on what is installed here.
    assert [line for line in report if "referenced manual not found" not in line] == []


def test_bmsctl_and_its_man_page_have_the_same_commands():
    assert set(re.findall(r"^\.Ss ([a-z]+)", man("bmsctl.1"), re.M)) == set(commands())


def test_bmsctl_and_its_man_page_have_the_same_options():
    offered = set().union(*(options_in_help("bmsctl", command) for command in commands()))
    assert options_in_man("bmsctl.1") == offered


@pytest.mark.parametrize("program, page", [("bmsd", "bmsd.8"), ("bmssim", "bmssim.1")])
def test_program_and_its_man_page_have_the_same_options(program, page):
    assert options_in_man(page) == options_in_help(program)


def sections():
    return set(re.findall(r'\{"(\w+)", section_', (ROOT / "lib/config/config.c").read_text())) | {"version"}


def test_man_page_has_every_section_of_the_configuration():
    top_level = re.search(r"^\.Sh TOP-LEVEL KEYS(.*?)^\.Sh", man("bmsd.yaml.5"), re.M | re.S)[1]
    assert set(re.findall(r"(?:\.It|,) Ic (\w+)", top_level)) == sections()


def test_man_page_has_every_key_that_a_section_lists():
    code = "".join(path.read_text() for path in ROOT.glob("lib/config/*.c"))
    keys = {key for names in re.findall(r"keys\[\] = \{(.*?)\}", code, re.S) for key in re.findall(r'"(\w+)"', names)}
    marked = " ".join(line for line in man("bmsd.yaml.5").splitlines() if re.search(r"\bIc ", line))
    assert keys and keys - set(marked.split()) == set()


def test_shipped_configuration_shows_every_section():
    assert set(re.findall(r"^#?(\w+):", (ROOT / "config/bmsd.yaml").read_text(), re.M)) == sections()


def test_table_of_protocols_has_every_protocol():
    offered = re.search(r"^Protocols:(.*?)^\w", run("bmssim", "--help").stdout, re.M | re.S)[1].split()
    assert set(re.findall(r"^\| \[`([\w-]+)`\]", prose(ROOT / "docs/protocols.md"), re.M)) == set(offered)


def test_troubleshooting_quotes_real_messages():
    sources = [path for folder in ("lib", "protocols", "daemon", "cmd") for path in (ROOT / folder).rglob("*.c")]
    code = re.sub(r'"\s+"', "", "".join(path.read_text(encoding="utf-8") for path in sources))
    quotes = re.findall(r'^\| "(.*?)" \|', prose(ROOT / "docs/troubleshooting.md"), re.M)
    assert quotes
    assert [part for quote in quotes for part in quote.split("…") if part.strip() not in code] == []
