"""The Maven repository that Neo4j's jars come from, with its login if it needs one."""

import base64
import http.client
import os
import re
import ssl
import urllib.error
import urllib.request
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from typing import Self
from urllib.parse import unquote

import truststore
from defusedxml import ElementTree

from tbi_graph.errors import DatabaseError
from tbi_graph.progress import log

_TIMEOUT_S = 30
_ATTEMPTS = 3
_WITH_LOGIN = re.compile(r"(?P<scheme>\w+://)?(?P<login>.*)@(?P<rest>.*)", re.DOTALL)


@dataclass(frozen=True)
class Repository:
    """An address that can be shown, and a login that must not be."""

    url: str
    login: str | None = field(default=None, repr=False)
    """The user, a colon and the password."""

    @classmethod
    def at(cls, address: str, login: str | None = None) -> Self:
        """Return the repository at an address, which may hold its own login as `user:password@`."""
        if found := _WITH_LOGIN.fullmatch(address):
            address = (found["scheme"] or "") + found["rest"]
            login = unquote(found["login"])
        return cls(address.rstrip("/"), login)

    def download(self, path: str, attempts: int = _ATTEMPTS) -> bytes:
        """Return a file's content. A failure is tried again, unless the server refused the request."""
        url = f"{self.url}/{path}"
        try:
            request = urllib.request.Request(url)
            if self.login:  # a redirection may lead to another host, which must not get it
                request.add_unredirected_header(
                    "Authorization", f"Basic {base64.b64encode(self.login.encode()).decode()}"
                )
            # Python's own list of certificates is empty on macOS, and may lack a company's on Windows.
            certificates = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            with urllib.request.urlopen(request, timeout=_TIMEOUT_S, context=certificates) as response:
                return bytes(response.read())
        except (OSError, ValueError, http.client.HTTPException) as error:
            status = error.code if isinstance(error, urllib.error.HTTPError) else HTTPStatus.INTERNAL_SERVER_ERROR
            if attempts > 1 and status >= HTTPStatus.INTERNAL_SERVER_ERROR:
                return self.download(path, attempts - 1)
            raise DatabaseError(f"Could not download Neo4j from {url}: {error}. {self._advice(status)}") from error

    def _advice(self, status: int) -> str:
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            fault = "The mirror refused the login" if self.login else "The mirror may need a login"
            return (
                f"{fault}. Give it as https://user:password@host/path in TBI_MAVEN_MIRROR, "
                "or unencrypted in the mirror's <server> in ~/.m2/settings.xml."
            )
        return (
            "Check the connection and HTTPS_PROXY, set TBI_MAVEN_MIRROR to a Maven mirror, "
            "or set NEO4J_URI to use your own server."
        )


def chosen_repository() -> Repository:
    """Return where to download from: `TBI_MAVEN_MIRROR`, else Maven's mirror, else Maven Central."""
    from jgo.constants import MAVEN_CENTRAL_URL

    if address := os.environ.get("TBI_MAVEN_MIRROR"):
        return Repository.at(address)
    return _maven_mirror() or Repository.at(MAVEN_CENTRAL_URL)


def _maven_mirror() -> Repository | None:
    """Return the first mirror of Maven Central in the user's Maven settings, with the login of its server."""
    path = Path.home() / ".m2" / "settings.xml"
    try:
        settings = ElementTree.fromstring(path.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValueError, ElementTree.ParseError) as error:
        log.warning("Ignoring %s: %s", path, error)
        return None

    logins = {}
    for server in settings.iterfind(".//{*}server"):
        if user := _setting(server.findtext("{*}username")):
            logins[_setting(server.findtext("{*}id"))] = f"{user}:{_setting(server.findtext('{*}password'))}"
    for mirror in settings.iterfind(".//{*}mirror"):
        covers = {name.strip() for name in mirror.findtext("{*}mirrorOf", "").split(",")}
        if covers & {"*", "central", "external:*"} and "!central" not in covers:
            return Repository.at(_setting(mirror.findtext("{*}url")), logins.get(_setting(mirror.findtext("{*}id"))))
    return None


def _setting(text: str | None) -> str:
    """Return a value of Maven's settings, with each `${env.NAME}` filled in."""
    return re.sub(r"\$\{env\.(\w+)\}", lambda found: os.environ.get(found[1], ""), (text or "").strip())
