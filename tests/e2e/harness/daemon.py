"""A real bmsd."""

import json
import signal
import socket

import yaml

from .process import PATIENCE_S, Process, json_lines, run, wait_for


class Daemon(Process):
    """
    bmsd with the configuration `config`, a dict, and its files in `folder`. The gateway is named "test", and
    MQTT is off unless the configuration has it. A second Daemon on the same folder is a restart.
    """

    def __init__(self, folder, config, *arguments, **options):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.path = folder / "bmsd.yaml"
        self.socket = folder / "bmsd.sock"
        self.state_dir = folder / "state"
        self.write_config(config)
        super().__init__("bmsd", "--config", self.path, *arguments, **options)
        wait_for(lambda: self.logged(" started") or not self.running, "bmsd to start")
        assert self.running, (self.wait(), self.log)

    def __exit__(self, *failure):
        super().__exit__(*failure)
        assert self.popen.returncode in (0, -signal.SIGKILL), self.log[-40:]

    def write_config(self, config):
        self.config = {
            "gateway": "test",
            "control_socket": str(self.socket),
            "state_dir": str(self.state_dir),
            "mqtt": {"enabled": False},
            **config,
        }
        self.path.write_text(yaml.safe_dump(self.config))

    def reload(self, config):
        before = len(self.logged("reloaded"))
        self.write_config(config)
        self.signal(signal.SIGHUP)
        self.wait_log("reloaded", before + 1)

    def ctl(self, *arguments, **options):
        return run("bmsctl", "--socket", self.socket, *arguments, **options)

    def ctl_json(self, *arguments, **options):
        """The objects that bmsctl --json prints."""
        return json_lines(self.ctl("--json", *arguments, **options).stdout)

    def connect(self):
        client = socket.socket(socket.AF_UNIX)
        client.settimeout(PATIENCE_S)
        client.connect(str(self.socket))
        return client

    def call(self, **request):
        """The result of a request on the control socket: cheaper than bmsctl, for waiting."""
        with self.connect() as client, client.makefile() as lines:
            client.sendall(json.dumps(request).encode() + b"\n")
            answer = json.loads(lines.readline())
        assert "result" in answer, answer
        return answer["result"]

    def status(self):
        return self.call(command="status")

    def alarms(self):
        return self.call(command="alarms")

    def pack(self, name):
        return self.call(command="status", pack=name)["packs"][0]

    def bus(self, name):
        return next(bus for bus in self.status()["buses"] if bus["bus"] == name)

    def wait_pack(self, name, condition):
        """Waits until condition(the pack's status) holds, and returns that status."""
        return wait_for(lambda: condition(pack := self.pack(name)) and pack, lambda: self.pack(name))

    def wait_sample(self, name, condition=lambda sample: True):
        return self.wait_pack(name, lambda pack: pack["online"] and condition(pack["sample"]))["sample"]

    def wait_alarm(self, name, **members):
        """Waits for an active alarm with these members, such as pack="shed", and returns it."""
        wanted = {"name": name, **members}.items()
        return wait_for(
            lambda: next((alarm for alarm in self.alarms() if wanted <= alarm.items()), None),
            lambda: f"{name} {members} among {self.alarms()}",
        )
