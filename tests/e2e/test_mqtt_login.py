"""Getting onto the broker: passwords, TLS and old brokers, and what the log says when it fails."""

import select
import socket
import socketserver
import threading
from types import SimpleNamespace

import pytest
from harness.broker import Authority, Broker, Subscriber
from harness.daemon import Daemon
from harness.process import run, wait_for

STATUS = "bms/test/status"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    ca, other = Authority(folder), Authority(folder, "other")
    return SimpleNamespace(
        ca=ca.cert, other_ca=other.cert, server=ca.issue("server"), client=ca.issue("client"),
        misnamed=ca.issue("misnamed", "DNS:elsewhere.invalid"), stranger=other.issue("client"))


def tls(ca, client=None):
    return {"ca_file": str(ca), **({"cert_file": str(client[0]), "key_file": str(client[1])} if client else {})}


def config(folder, mqtt):
    bus = {"name": "bus", "port": str(folder / "unplugged"), "packs": [{"name": "shed", "protocol": "jbd"}]}
    return {"mqtt": mqtt, "buses": [bus]}


def test_wrong_password_is_named_and_a_corrected_one_is_picked_up(folder, start):
    password = folder / "password"
    password.write_text("wrong\n")
    broker = start(Broker(passwords={"gateway": "s3 crét"}))
    subscriber = start(Subscriber(broker, login=("gateway", "s3 crét")))
    daemon = start(Daemon(folder, config(folder, broker.config(username="gateway", password_file="password"))))
    daemon.wait_log("refused the login")
    assert "refused the login" in daemon.status()["mqtt"]["error"]

    (folder / "new").write_bytes("s3 crét\r\n".encode())
    (folder / "new").replace(password)
    subscriber.wait(STATUS, "online")
    assert len(daemon.logged("refused the login")) == 1
    assert not daemon.logged("s3 cr")


def test_reload_reconnects_only_for_a_change(folder, start):
    (folder / "password").write_text("secret")
    broker = start(Broker())
    settings = config(folder, broker.config(username="gateway", password_file="password"))
    daemon = start(Daemon(folder, settings))
    daemon.wait_log("mqtt: connected")

    daemon.reload(settings)
    mqtt = daemon.status()["mqtt"]
    assert (mqtt["connected"], mqtt["connections"]) == (True, 1)
    (folder / "password").write_text("rotated")
    daemon.reload(settings)
    wait_for(lambda: daemon.status()["mqtt"]["connections"] == 2)


def test_tls_with_a_client_certificate(folder, start, pki):
    broker = start(Broker(tls=pki.server, client_ca=pki.ca))
    subscriber = start(Subscriber(broker, ca=pki.ca, cert=pki.client))
    daemon = start(Daemon(folder, config(folder, broker.config(tls=tls(pki.ca, pki.client)))))
    subscriber.wait(STATUS, "online")
    daemon.wait_log("(MQTT 5, TLS)")
    assert daemon.stop() == 0
    subscriber.wait(STATUS, "offline")


def test_tls_trusts_the_systems_authorities(folder, start, pki):
    store = folder / "certs"
    store.mkdir()
    broker = start(Broker(tls=pki.server))
    daemon = start(Daemon(folder, config(folder, broker.config(tls=True)), env={"SSL_CERT_DIR": str(store)}))
    daemon.wait_log("not trusted")
    (store / "ca.pem").write_bytes(pki.ca.read_bytes())
    run("openssl", "rehash", store)
    daemon.wait_log("(MQTT 5, TLS)")


# The broker's arguments, bmsd's `tls`, and what the log must say.
TLS_FAILURES = {
    "wrong CA": lambda p: ({"tls": p.server}, tls(p.other_ca), "certificate is not trusted"),
    "wrong host": lambda p: ({"tls": p.misnamed}, tls(p.ca), "for another host name"),
    "no client certificate": lambda p: ({"tls": p.server, "client_ca": p.ca}, tls(p.ca), "a client certificate"),
    "unknown client": lambda p: (
        {"tls": p.server, "client_ca": p.ca}, tls(p.ca, p.stranger), "does not trust our client certificate"),
    "wrong key": lambda p: ({"tls": p.server}, tls(p.ca, (p.client[0], p.stranger[1])), "not the key of"),
    "plain port": lambda p: ({}, tls(p.ca), "speak TLS"),
    "TLS port": lambda p: ({"tls": p.server}, False, '"tls"'),
    "no broker": lambda p: ({"running": False}, tls(p.ca), "Connection refused"),
}


@pytest.mark.parametrize("failure", TLS_FAILURES)
def test_tls_failure_is_logged_with_its_cause(folder, start, pki, failure):
    arguments, section, cause = TLS_FAILURES[failure](pki)
    broker = start(Broker(**arguments))
    daemon = start(Daemon(folder, config(folder, broker.config(tls=section))))
    daemon.wait_log(cause)
    assert daemon.status()["mqtt"]["connections"] == 0


def test_missing_ca_file_never_means_plain_text(folder, start, pki):
    ca = folder / "ca.crt"
    ca.write_bytes(pki.ca.read_bytes())
    broker = start(Broker())
    daemon = start(Daemon(folder, config(folder, broker.config(tls=tls(ca)))))
    ca.unlink()
    daemon.wait_log(str(ca))
    assert daemon.stop() == 0

    for arguments in ["--check"], []:
        assert str(ca) in run("bmsd", "--config", daemon.path, *arguments, status=2).stderr
    assert not [line for line in broker.log if "bmsd-test" in line]


class OldBroker(socketserver.ThreadingTCPServer):
    """Passes MQTT 3.1.1 on to a real broker. To MQTT 5 it says `refusal`, and hangs up."""

    daemon_threads = True

    def __init__(self, broker, refusal):
        super().__init__(("127.0.0.1", 0), None)
        self.broker, self.refusal = broker, refusal
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, request, _address):
        login = request.recv(4096)
        if b"MQTT\x05" in login:
            request.sendall(self.refusal)
            return
        with socket.create_connection((self.broker.host, self.broker.port)) as upstream:
            upstream.sendall(login)
            other = {request: upstream, upstream: request}
            while data := (source := select.select(other, [], [])[0][0]).recv(4096):
                other[source].sendall(data)


@pytest.mark.parametrize("refusal", [b"\x20\x02\x00\x01", b""], ids=["refuses", "hangs up"])
def test_old_broker_gets_mqtt_311(folder, start, refusal):
    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    old = start(OldBroker(broker, refusal))
    daemon = start(Daemon(folder, config(folder, broker.config(port=old.server_address[1]))))
    subscriber.wait(STATUS, "online")
    assert daemon.status()["mqtt"]["protocol"] == "3.1.1"
    assert not daemon.logged("cannot connect")


def test_unanswered_connect_holds_up_neither_requests_nor_the_stop(folder, start):
    listener = start(socket.create_server(("127.0.0.1", 0), backlog=0))
    host, port = listener.getsockname()
    start(socket.create_connection((host, port)))  # fills the backlog, so the kernel ignores the next
    daemon = start(Daemon(folder, config(folder, {"host": host, "port": port})))

    def is_connecting():
        with open("/proc/net/tcp", encoding="ascii") as sockets:
            return f":{port:04X} 02 " in sockets.read()  # SYN_SENT

    wait_for(is_connecting)
    assert daemon.status()["mqtt"]["connected"] is False
    assert daemon.stop() == 0


def test_failed_lookup_is_named(folder, start):
    # An address on an interface that does not exist fails without asking any name server.
    daemon = start(Daemon(folder, config(folder, {"host": "::1%absent"})))
    daemon.wait_log("cannot look up the host: Name or service not known")


def test_shared_client_id_is_pointed_out(folder, start):
    broker = start(Broker())
    twins = [start(Daemon(folder / name, config(folder, broker.config()))) for name in "ab"]
    wait_for(lambda: any(twin.logged('another client use the id "bmsd-test"') for twin in twins))
