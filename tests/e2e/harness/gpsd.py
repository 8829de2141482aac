"""A real gpsd, with a receiver that speaks NMEA on a pseudo-terminal."""

import contextlib
import functools
import operator
import os
import shutil
import threading
import time
import tty

from .process import Process, free_port, run

PROGRAM = shutil.which("gpsd", path=f"{os.environ['PATH']}:/usr/sbin")
METRES_A_DEGREE = 111195
KNOTS_A_M_S = 1.943844


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n"


def angle(degrees, width, signs):
    whole, minutes = divmod(round(abs(degrees) * 60, 5), 60)
    return f"{int(whole):0{width}}{minutes:08.5f},{signs[degrees < 0]}"


class Gpsd:
    """The receiver's second lasts 20 ms. It stands at `HOME` until drive() is called."""

    HOME = (48.0, -11.5)

    def __init__(self, running=True):
        self.port = free_port()
        self._memory_key = hex(0x626D0000 + self.port)  # apart from the shared memory of any other gpsd
        self.has_fix = True
        self.north_m = self._goal_m = 0
        self._autostart, self._process = running, None
        self._ending = threading.Event()
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self._feeder = threading.Thread(target=self._feed)

    def __enter__(self):
        self._feeder.start()
        if self._autostart:
            self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._ending.set()
        self._feeder.join()
        os.close(self._master)
        os.close(self._slave)

    def config(self, **more):
        """The `position:` section of a bmsd that uses this gpsd."""
        return {"gpsd": f"127.0.0.1:{self.port}", **more}

    def start(self):
        device = os.ttyname(self._slave)
        os.chmod(device, 0o666)  # gpsd gives up root
        env = {"GPSD_SHM_KEY": self._memory_key}
        self._process = Process(PROGRAM, "-N", "-n", "-b", "-S", self.port, device, env=env)

    def stop(self):
        if self._process:
            self._process.__exit__()
            self._process = None
            run("ipcrm", "-M", self._memory_key, status=None)  # having given up root, it may not itself

    def drive(self, north_m):
        """Sets off for that far north of home, at 72 km/h."""
        self._goal_m = north_m

    def _feed(self):
        second = int(time.time())
        while not self._ending.wait(0.02):
            second += 1
            step_m = max(-20, min(self._goal_m - self.north_m, 20))
            self.north_m += step_m
            with contextlib.suppress(BlockingIOError):
                os.write(self._master, self._cycle(time.gmtime(second), step_m).encode())

    def _cycle(self, now, speed_m_s):
        clock, date = time.strftime("%H%M%S.00", now), time.strftime("%d%m%y", now)
        if not self.has_fix:
            return sentence(f"GPGGA,{clock},,,,,0,00,,,M,,M,,") + sentence(f"GPRMC,{clock},V,,,,,,,{date},,,N")
        place = f"{angle(self.HOME[0] + self.north_m / METRES_A_DEGREE, 2, 'NS')},{angle(self.HOME[1], 3, 'EW')}"
        course = f"{abs(speed_m_s) * KNOTS_A_M_S:.2f},{180 if speed_m_s < 0 else 0}.0"
        return sentence(f"GPGGA,{clock},{place},1,09,0.8,512.0,M,47.0,M,,") + sentence(
            f"GPRMC,{clock},A,{place},{course},{date},,,A"
        )
