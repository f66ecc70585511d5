"""Server CPU a request over TLS, and for a user who is confined to a prefix."""

import subprocess
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from racing.load import PUT, Load
from racing.race import Race, Suite
from racing.results import Row
from racing.servers import free_port

GET = Load("GET {key}")
OVER_TLS = {
    Row("tls/get", "GET over TLS"): GET,
    Row("tls/put", "PUT over TLS; against SET"): PUT,
    Row("tls/get-alone", "GET over TLS, no pipeline"): replace(GET, flags="--pipeline 1"),
}
CONFINED = Row("tls/confined", "GET in plain text, by a user with one key pattern")


def make_certificate(folder: Path) -> Path:
    """It signs itself, and its file has the key too."""
    path = folder / "localhost.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=localhost", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-keyout", path, "-out", path],
                   check=True, capture_output=True)
    return path


def run(race: Race, chosen: list[Row]) -> None:
    with ExitStack() as stack:
        certificate = make_certificate(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        plain, secure = [], []
        for who in race.contenders:
            port = free_port()
            server = stack.enter_context(race.start(who, [
                "--tls-port", str(port), "--tls-cert-file", str(certificate),
                "--tls-key-file", str(certificate), "--tls-auth-clients", "no"]))
            server.expect(b"OK", "ACL", "SETUSER", "tenant", "on", ">secret", "~key:*", "+@all")
            race.sweep(server, PUT)
            plain.append(server)
            secure.append(replace(server, port=port))
        race.interleave(secure, {row: load for row, load in OVER_TLS.items() if row in chosen},
                        "--tls", "--cacert", certificate)
        if CONFINED in chosen:
            race.interleave(plain, {CONFINED: GET}, "--user", "tenant", "-a", "secret")


SUITE = Suite([*OVER_TLS, CONFINED], run, needs="openssl")
