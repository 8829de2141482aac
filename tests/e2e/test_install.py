"""`cmake --install`, and what it installs. `scripts/package --check` does the same for the Debian package."""

import os
import re
import shlex
import stat

import pytest
from harness.daemon import Daemon
from harness.process import BIN, ROOT, Process, json_lines, run, wait_for
from harness.sim import Simulator


def install(prefix, **env):
    run("cmake", "--install", BIN.parent, "--prefix", prefix, env=env)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    path = tmp_path_factory.mktemp("prefix")
    install(path)
    return path


def test_the_installed_programs_read_a_pack_with_the_installed_data(prefix, folder, start):
    shipped = prefix / "share/bmsd"
    (shipped / "profiles/only-here.yaml").write_text((shipped / "profiles/lfp.yaml").read_text())
    sim = start(Process(prefix / "bin/bmssim", "--json", "--protocol", "pace-modbus", "--soc", 73))
    [bus] = json_lines(wait_for(lambda: sim.out)[0])[0]["buses"]
    bus["packs"][0]["profile"] = "only-here"
    path = folder / "bmsd.yaml"
    path.write_text(f"{{control_socket: sock, state_dir: state, mqtt: {{enabled: false}}, buses: [{bus}]}}")
    start(Process(prefix / "bin/bmsd", "--config", path)).wait_log("online")
    [sample] = json_lines(run(prefix / "bin/bmsctl", "--socket", folder / "sock", "read", "--json").stdout)
    assert sample["soc_percent"] == pytest.approx(73, abs=1)


def test_every_shipped_file_is_installed(prefix):
    for source, target in ("config", "share/bmsd"), ("docs", "share/doc/bmsd/docs"):
        for path in (ROOT / source).rglob("*"):
            assert (prefix / target / path.relative_to(ROOT / source)).exists()
    for page in (ROOT / "man").iterdir():
        assert (prefix / f"share/man/man{page.suffix[1:]}" / page.name).exists()
    unit = (prefix / "lib/systemd/system/bmsd.service").read_text()
    assert f"ExecStart={prefix}/bin/bmsd --config {prefix}/etc/bmsd/bmsd.yaml\n" in unit


@pytest.mark.parametrize("prefix", ["/usr", "/usr/local"])
def test_an_existing_configuration_is_kept(folder, prefix):
    install(prefix, DESTDIR=str(folder))
    config = folder / "etc/bmsd/bmsd.yaml"
    assert "0 packs" in run("bmsd", "--check", "--config", config).stdout
    assert stat.S_IMODE((folder / "etc/bmsd/credentials").stat().st_mode) == 0o700
    config.write_text("gateway: mine\n")
    os.utime(config, (0, 0))
    install(prefix, DESTDIR=str(folder))
    assert config.read_text() == "gateway: mine\n"


def test_the_package_has_the_programs_version():
    version = run("bmsd", "--version").stdout.split()[1]
    assert (ROOT / "debian/changelog").read_text().startswith(f"bmsd ({version}) ")


@pytest.mark.parametrize("unit", ["bmsd.service", "bmsd-clock.service"])
def test_the_sandbox_scores_2_or_better(unit):
    report = run("systemd-analyze", "security", "--offline=true", ROOT / "systemd" / unit)
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report.stdout)[1]) <= 2.0, report.stdout
    assert not report.stderr


@pytest.mark.parametrize("copies", [False, True])
def test_a_credential_is_found_by_hand_and_under_systemd(folder, copies):
    config, secret = folder / "bmsd.yaml", folder / ("copies/bmsd_broker" if copies else "credentials/broker")
    env = {"CREDENTIALS_DIRECTORY": str(secret.parent)} if copies else {}
    config.write_text("mqtt:\n  username: gateway\n  password_file: credential:broker\nbuses:\n")
    refusal = run("bmsd", "--check", "--config", config, env=env, status=2).stderr
    assert f"{folder}/credentials/broker" in refusal and ("restart bmsd" in refusal) == copies

    secret.parent.mkdir()
    secret.write_text("secret\n")
    run("bmsd", "--check", "--config", config, env=env)


@pytest.mark.parametrize("name", ["", "../bmsd.yaml", ".hidden", " broker"])
def test_a_credentials_name_is_a_plain_one(folder, name):
    config = folder / "bmsd.yaml"
    config.write_text(f'mqtt:\n  username: gateway\n  password_file: "credential:{name}"\nbuses:\n')
    assert re.search("bmsd.yaml:3: .*names no credential", run("bmsd", "--check", "--config", config, status=2).stderr)


def complete(prefix, line):
    """What Tab offers at the end of the line."""
    words = line.split(" ")
    script = f"""
        . {prefix}/share/bash-completion/completions/{words[0]}
        COMP_WORDS=({shlex.join(words)}) COMP_CWORD={len(words) - 1}
        _bmsd {shlex.join([words[0], words[-1], words[-2]])}
        printf '%s\\n' "${{COMPREPLY[@]}}"
    """
    done = run("bash", "-c", script, env={"PATH": f"{prefix}/bin:{os.environ['PATH']}"})
    assert not done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(
    "line, offered",
    [
        ("bmsctl sw", ["switch"]),
        ("bmsctl --json shu", ["shutdown"]),
        ("bmsctl upgrade --dr", ["--dry-run"]),
        ("bmsctl param d", ["dump", "diff"]),
        ("bmsctl switch --timeout 2s shed ", ["charge", "discharge"]),
        ("bmsctl switch shed --yes charge ", ["on", "off"]),
        ("bmsctl replay --profile jbd-dp", ["jbd-dp24s002"]),
        ("bmsctl read --baud ", []),
        ("bmsctl --socket /no/such/socket read ", []),
        ("bmsd --ch", ["--check"]),
        ("bmssim dem", ["demo"]),
        ("bmssim --proto", ["--protocol"]),
    ],
)
def test_completion_follows_the_help(prefix, line, offered):
    assert complete(prefix, line) == offered


def test_completion_has_the_daemons_packs(prefix, folder, start):
    sim = start(Simulator("--protocol", "pace", "--addresses", "2-3"))
    daemon = start(Daemon(folder, sim.config()))
    for command in "read", "param get", "switch":
        assert complete(prefix, f"bmsctl --socket {daemon.socket} {command} pa") == ["pack-2", "pack-3"]
