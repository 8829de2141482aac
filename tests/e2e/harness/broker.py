"""A real Mosquitto on a free loopback port, a subscriber to it, and certificates for both."""

import contextlib
import json
import os
import pwd
import shutil
import signal
import socket
import ssl
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import paho.mqtt.client as paho

from .process import PATIENCE_S, Process, run, wait_for

HOST = "127.0.0.1"


class Authority:
    """A certificate authority whose files lie in `folder`. `cert` is its own certificate."""

    def __init__(self, folder, name="ca"):
        self._folder, self._name = Path(folder), name
        self.cert, self._key = self._make(name, ["-addext", "keyUsage=keyCertSign"])

    def issue(self, name, host=f"IP:{HOST}"):
        """The paths of a new certificate and of its key."""
        return self._make(f"{self._name}-{name}", [
            "-CA", self.cert, "-CAkey", self._key,
            "-addext", f"subjectAltName={host}", "-addext", "basicConstraints=CA:FALSE"])

    def _make(self, name, arguments):
        cert, key = self._folder / f"{name}.crt", self._folder / f"{name}.key"
        run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
            "-days", "2", "-subj", f"/CN={name}", "-out", cert, "-keyout", key, *arguments)
        return cert, key


class Broker:
    """Runs for the length of a `with`, and forgets its retained messages whenever it stops.

    `passwords` maps user names to passwords, and `acl` is the text of an ACL file. `tls` is a certificate
    and its key; with `client_ca`, clients need a certificate from that authority. `settings` are more lines
    for mosquitto.conf. With `running=False` it waits for start().
    """

    host = HOST

    def __init__(self, *, passwords=None, acl=None, tls=None, client_ca=None, settings=(), running=True):
        self._temporary = tempfile.TemporaryDirectory(prefix="broker-")
        self._folder = Path(self._temporary.name)
        self._process = None
        self._autostart = running
        # Bound but never listening: nobody else is given the port, and it refuses while Mosquitto is down.
        self._reservation = socket.socket()
        self._reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._reservation.bind((HOST, 0))
        self.port = self._reservation.getsockname()[1]

        lines = [f"user {pwd.getpwuid(os.geteuid()).pw_name}", f"listener {self.port} {HOST}",
                 f"allow_anonymous {'false' if passwords else 'true'}", "max_queued_messages 100000",
                 "set_tcp_nodelay true", *settings]
        if passwords:
            lines.append(f"password_file {self._folder}/passwords")
            self.set_passwords(passwords)
        if acl is not None:
            lines.append(f"acl_file {self._folder}/acl")
            self.set_acl(acl)
        if tls:
            lines += [f"certfile {tls[0]}", f"keyfile {tls[1]}"]
        if client_ca:
            lines += [f"cafile {client_ca}", "require_certificate true"]
        (self._folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def __enter__(self):
        if self._autostart:
            self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._reservation.close()
        self._temporary.cleanup()

    def config(self, **more):
        """The `mqtt:` section of a bmsd that uses this broker."""
        return {"host": self.host, "port": self.port, **more}

    @property
    def log(self):
        """The lines that it has logged since its last start."""
        return self._process.log

    def start(self):
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self._process = Process(program, "-c", self._folder / "mosquitto.conf")
        wait_for(lambda: self._process.logged(" running") or not self._process.running, "Mosquitto to start")
        assert self._process.running, (self._process.wait(), self.log)

    def stop(self):
        """As in a power cut: it publishes no wills."""
        if self._process:
            self._process.stop(signal.SIGKILL)

    def freeze(self):
        """Its connections stay open and fall silent."""
        self._process.signal(signal.SIGSTOP)
        os.waitpid(self._process.pid, os.WUNTRACED)

    def thaw(self):
        self._process.signal(signal.SIGCONT)

    def set_passwords(self, passwords):
        path = self._folder / "passwords"
        path.touch(mode=0o600)
        path.write_text("".join(f"{user}:{word}\n" for user, word in passwords.items()), encoding="utf-8")
        run("mosquitto_passwd", "-U", path)
        self._reload()

    def set_acl(self, text):
        (self._folder / "acl").write_text(text)
        self._reload()

    def _reload(self):
        if self._process:
            self._process.signal(signal.SIGHUP)


class Link:
    """The way to a broker, which can fail while the broker and its subscribers stay up.

    It runs for the length of a `with`. cut() ends the connections and turns new ones away; stall() leaves them
    open and swallows their bytes; restore() lets new ones through.
    """

    def __init__(self, broker, up=True):
        self._broker, self._up = broker, up
        self._sockets, self._stalled = [], set()
        self._lock = threading.Lock()
        self._listener = socket.create_server((HOST, 0))
        self._acceptor = threading.Thread(target=self._accept, daemon=True)

    def __enter__(self):
        self._acceptor.start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._listener.close()
        self.cut()

    def config(self, **more):
        return {"host": HOST, "port": self._listener.getsockname()[1], **more}

    def cut(self):
        with self._lock:
            self._up = False
            for end in self._sockets:
                with end, contextlib.suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)
            self._sockets = []

    def stall(self):
        with self._lock:
            self._up = False
            self._stalled.update(self._sockets)

    def restore(self):
        self._up = True

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                with self._lock:
                    if not self._up:
                        near.close()
                        continue
                    far = socket.create_connection((self._broker.host, self._broker.port))
                    for end in near, far:  # under the lock, since cut() closes them
                        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._sockets += near, far
                for source, sink in (near, far), (far, near):
                    threading.Thread(target=self._relay, args=(source, sink), daemon=True).start()

    def _relay(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if source not in self._stalled:
                    sink.sendall(data)
        with contextlib.suppress(OSError):
            if source not in self._stalled:
                sink.shutdown(socket.SHUT_RDWR)


@dataclass
class Message:
    topic: str
    text: str
    retained: bool

    @property
    def value(self):
        """The payload as JSON, or as text if it is not an object or a list."""
        return json.loads(self.text) if self.text.startswith(("{", "[")) else self.text


class Subscriber:
    """Collects messages for the length of a `with`. It does not outlive a restart of the broker.

    `login` is a user name and a password. `ca` turns TLS on; `cert` is a client certificate and its key.
    """

    def __init__(self, broker, topic="#", *, login=None, ca=None, cert=None):
        self._broker, self._topic = broker, topic
        self._messages = []
        self._cursors = {}
        self._subscribed = False
        self._changed = threading.Condition()
        version = [paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
        self._client = paho.Client(*version, reconnect_on_failure=False)
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message
        if login:
            self._client.username_pw_set(*login)
        if ca:
            context = ssl.create_default_context(cafile=ca)
            if cert:
                context.load_cert_chain(*cert)
            self._client.tls_set_context(context)

    def __enter__(self):
        self._client.connect(self._broker.host, self._broker.port)
        self._client.subscribe(self._topic, qos=1)
        self._client.loop_start()
        with self._changed:
            assert self._changed.wait_for(lambda: self._subscribed, PATIENCE_S), "the broker let no subscriber in"
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def _on_subscribe(self, *_):
        with self._changed:
            self._subscribed = True
            self._changed.notify_all()

    def _on_message(self, _client, _context, message):
        with self._changed:
            self._messages.append(Message(message.topic, message.payload.decode(), bool(message.retain)))
            self._changed.notify_all()

    def messages(self, topic="#"):
        """Every Message so far that matches the filter."""
        with self._changed:
            return [m for m in self._messages if paho.topic_matches_sub(topic, m.topic)]

    def wait(self, topic, wanted=lambda value: True, timeout=PATIENCE_S):
        """The value of the next message that matches the filter and is `wanted`: a predicate, or the value.

        Each wait goes on from where the last one for the same filter ended; the first starts at the beginning.
        """
        accepts = wanted if callable(wanted) else lambda value: value == wanted
        deadline = time.monotonic() + timeout
        with self._changed:
            while time.monotonic() < deadline:
                for message in self._messages[self._cursors.get(topic, 0):]:
                    self._cursors[topic] = self._cursors.get(topic, 0) + 1
                    if paho.topic_matches_sub(topic, message.topic) and accepts(message.value):
                        return message.value
                self._changed.wait(deadline - time.monotonic())
        raise AssertionError(f"nothing wanted came on {topic}; the last were {self.messages(topic)[-3:]}")

    def publish(self, topic, text, retain=False):
        self._client.publish(topic, text, qos=1, retain=retain).wait_for_publish(PATIENCE_S)
