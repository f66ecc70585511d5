"""Authorities and certificates, made afresh for each run."""

import ipaddress
import itertools
import ssl
from datetime import datetime, timedelta, timezone

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM
NAMES = ("localhost", "127.0.0.1")
serials = itertools.count(1)


def alternative(name):
    return x509.IPAddress(ipaddress.ip_address(name)) if name[0].isdigit() else x509.DNSName(name)


class Identity:
    """A key, and a certificate that is valid between two days, counted from today."""

    def __init__(self, folder, issuer=None, names=NAMES, days=(-1, 30), issues=False):
        self.serial, self.folder = next(serials), folder
        self.private = ec.generate_private_key(ec.SECP256R1())
        self.subject = x509.Name([x509.NameAttribute(x509.OID_COMMON_NAME, f"test {self.serial}")])
        signer = issuer or self
        first, last = (datetime.now(timezone.utc) + timedelta(days=n) for n in days)
        made = (x509.CertificateBuilder().subject_name(self.subject).issuer_name(signer.subject)
                .public_key(self.private.public_key()).serial_number(self.serial)
                .not_valid_before(first).not_valid_after(last)
                .add_extension(x509.BasicConstraints(issues, None), True)
                .add_extension(x509.SubjectAlternativeName(map(alternative, names)), False)
                .sign(signer.private, hashes.SHA256()))
        self.chain = made.public_bytes(PEM) + (issuer.chain if issuer else b"")
        self.cert, self.key = folder / f"{self.serial}.crt", folder / f"{self.serial}.key"
        self.cert.write_bytes(self.chain)
        self.key.write_bytes(self.key_text(serialization.NoEncryption()))

    def key_text(self, encryption):
        return self.private.private_bytes(PEM, serialization.PrivateFormat.PKCS8, encryption)


class Authority(Identity):
    def __init__(self, folder, issuer=None):
        super().__init__(folder, issuer, issues=True)

    def issue(self, **options):
        return Identity(self.folder, self, **options)

    def settings(self, shown):
        """For a server that shows that certificate, and trusts this authority."""
        return ["--tls-cert-file", shown.cert, "--tls-key-file", shown.key,
                "--tls-ca-cert-file", self.cert]

    def context(self, shown=None):
        """The same for a client."""
        context = ssl.create_default_context(cafile=self.cert)
        if shown:
            context.load_cert_chain(shown.cert, shown.key)
        return context
