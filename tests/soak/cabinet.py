"""The cabinet under test, and what tells its packs apart."""

from dataclasses import dataclass

GATEWAY = "test"
BANK = "main"
TIMEOUT_MS = 300
# A reload takes this bus out of the configuration, and a later one puts it back.
REMOVABLE_BUS = "wall"
HOT = {"name": "hot", "field": "temperature_max_c", "above": 40, "release": 35, "delay": "0s", "severity": "critical"}
PARAMETER = "cell_overvoltage.trip_v"
MILLIVOLTS = (3610, 3620, 3630, 3640)
# Where a JK board shows its switches a second time.
SWITCH_REGISTERS = ("0x1072", "0x1076")


@dataclass(frozen=True)
class Pack:
    name: str
    bus: str
    protocol: str
    address: int | None
    current_a: int
    switches: bool = False  # whether the soak ever asks for that
    parameter: str | None = None  # where settings() has PARAMETER, if the soak ever sets it

    @property
    def marks(self):
        """Values that no other pack has. Most protocols carry them in different replies."""
        number = PACKS.index(self)
        return {"cell_1_v": (3280 + 3 * number) / 1000, "cycles": 100 + number}


# Each pack that takes commands on a shared line has a neighbour that must never be written to.
PACKS = (
    Pack("rack-2", "rack", "pace", 2, -20, switches=True, parameter="D1/3"),
    Pack("rack-3", "rack", "pace", 3, -21),
    Pack("rack-4", "rack", "pace", 4, -22),
    Pack("shed", "uart", "jbd", None, 30, switches=True, parameter="0x24"),
    Pack("van", "usb", "daly", 1, -25, switches=True),
    Pack("far-1", "server", "jk-modbus", 1, 26, switches=True, parameter="0x100E"),
    Pack("far-2", "server", "jk-modbus", 2, -27),
    Pack("wall-2", "wall", "pylontech", 2, 18),
    Pack("wall-3", "wall", "pylontech", 3, -19),
)
BUSES = tuple(dict.fromkeys(pack.bus for pack in PACKS))
SUBJECTS = (*(f"pack/{pack.name}" for pack in PACKS), f"bank/{BANK}")


def simulated(seed):
    def entry(pack):
        keys = {"name": pack.name, "protocol": pack.protocol, "address": pack.address, "profile": "lfp",
                "current_a": pack.current_a, "bank": BANK if pack.bus == "rack" else None}
        return {key: value for key, value in keys.items() if value is not None}

    return {"seed": seed, "buses": [
        {"name": bus, "baud": 115200, "turnaround": "3ms", **({"tcp": "127.0.0.1:0"} if bus == "server" else {}),
         "packs": [entry(pack) for pack in PACKS if pack.bus == bus]} for bus in BUSES]}


def configuration(sim, link, interval="250ms", keepalive="5s", whole=True):
    buses = sim.config(interval=interval, gap="2ms", timeout=f"{TIMEOUT_MS}ms")["buses"]
    return {"gateway": GATEWAY, "buses": [bus for bus in buses if whole or bus["name"] != REMOVABLE_BUS],
            "mqtt": link.config(keepalive=keepalive, commands=["switch"]),
            "http": {"listen": "127.0.0.1:0"}, "home_assistant": {"enabled": True}, "alarms": [HOT],
            "storage": {"backlog_rate": 1000}}


def settings(shown):
    """All that a write can change in a simulated board, as one flat dict."""
    found = {key: shown[key] for key in ("writes", "stray_writes", "refused_writes", "saves", "shutdowns", "restarts",
                                         "powered_down") if key in shown}
    found.update({f"{switch} locked": locked for switch, locked in shown["locked"].items()})
    found.update(shown.get("saved_registers") or shown.get("registers", {}))
    for register in SWITCH_REGISTERS:
        found.pop(register, None)
    for group, text in shown.get("groups", {}).items():
        data = bytes.fromhex(text)
        found[f"{group}/0"] = data[0]
        found.update({f"{group}/{at}": int.from_bytes(data[at:at + 2], "big") for at in range(1, len(data), 2)})
    return found
