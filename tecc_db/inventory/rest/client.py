"""GET requests to one server. The token goes to no other, and into no message."""

from __future__ import annotations

import json
import os
import re
import ssl
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from ipaddress import ip_address
from pathlib import Path
from typing import Any

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception_type

from tecc_db.errors import DatabaseError, InputError
from tecc_db.inventory.rest.bounded import BoundedHttp, TooLarge
from tecc_db.wording import printable

DEFAULT_TIMEOUT = 60.0
FIRST_PAUSE = 0.5  # seconds; doubled after each failure
_LONGEST_PAUSE = 120.0
_MOST_REDIRECTS = 3


class ForbiddenError(DatabaseError):
    """The token is wrong, or its user may not view such objects."""


class NotServedError(InputError):
    """The server has no such list, or gives it only for a token."""


class _Passing(Exception):
    """A failure that may be gone on the next attempt."""

    def __init__(self, what: str, remedy: str, attempts: int = 6, pause: float = 0) -> None:
        self.what, self.remedy, self.attempts, self.pause = what, remedy, attempts, pause


class Client:
    def __init__(self, url: str, title: str, ca_file: str | None, timeout: float | None) -> None:
        self.title = title
        self._variable = f"{title.upper()}_TOKEN"
        self._origin = _address(url, self._variable)
        self.base = str(self._origin).rstrip("/")
        self._token = _token(self._variable)
        self._timeout = float(timeout or DEFAULT_TIMEOUT)
        self.server_time = datetime.now(UTC)  # of the latest response
        headers = {"Accept": "application/json", "User-Agent": "tecc_db"}
        if self._token:
            # NetBox 4.5 added a second form of token, known by its prefix.
            scheme = "Bearer" if self._token.startswith("nbt_") else "Token"
            headers["Authorization"] = f"{scheme} {self._token}"
        # Loading certificates takes a while, and plain HTTP needs none.
        is_plain = self._origin.scheme == "http"
        trust = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if is_plain else _trust(ca_file)
        self._ca_file = ca_file
        http = httpx.Client(headers=headers, timeout=self._timeout, verify=trust)
        self._http = BoundedHttp(http, self._timeout)

    def close(self) -> None:
        self._http.close()

    @property
    def warnings(self) -> tuple[str, ...]:
        if self._origin.scheme == "https" or not self._token or _is_local(self._origin.host):
            return ()
        return (f"The token travels unencrypted to {self._origin.host}. Use an https:// address.",)

    def get(self, path: str, parameters: dict[str, Any]) -> Any:
        """The JSON at `path`, which is relative to the API's root."""
        url = httpx.URL(f"{self.base}/api/{path}/", params=parameters)
        retrying = Retrying(
            retry=retry_if_exception_type(_Passing),
            stop=lambda state: state.attempt_number >= _failure(state).attempts,
            wait=_pause,
            reraise=True,
        )
        try:
            return retrying(self._attempt, url, path)
        except _Passing as failure:
            raise DatabaseError(
                f"{self.title} at {self.base} {self._safe(failure.what)} when asked for {path}, "
                f"and {failure.attempts} attempts failed. {failure.remedy}"
            ) from None

    def _attempt(self, url: httpx.URL, path: str) -> Any:
        for _ in range(_MOST_REDIRECTS + 1):
            response, body = self._exchange(url, path)
            if response.next_request is None:
                return self._content(response, body, path)
            url = response.next_request.url
            if (url.scheme, url.netloc) != (self._origin.scheme, self._origin.netloc):
                elsewhere = self._safe(f"{url.scheme}://{url.netloc.decode()}")
                raise InputError(
                    f"{self.base} redirects to {elsewhere}, and the token goes only to the address "
                    f"given. If that is your {self.title}, give it instead; if it is a sign-in "
                    "page, have /api/ exempted from it."
                )
        raise DatabaseError(f"{self.base} redirects {path} in a circle. Check its web server.")

    def _exchange(self, url: httpx.URL, path: str) -> tuple[httpx.Response, bytes]:
        try:
            return self._http.get(url)
        except TooLarge as limit:
            raise self._beyond_limit(f"an answer beyond the limit of {limit}", path) from None
        except httpx.TimeoutException:
            late = f"gave no answer within {self._timeout:g} s"
            raise _Passing(late, "Check the server, or raise --timeout.", attempts=3) from None
        except httpx.RequestError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                remedy = (
                    f"Check the host name, and that {self._ca_file} holds the authority that "
                    "signed it."
                    if self._ca_file
                    else "Check the host name, or name your authority's certificate with --ca-file."
                )
                raise DatabaseError(
                    f"The certificate of {self.base} is not trusted: {self._safe(str(error))}. "
                    f"{remedy}"
                ) from None
            broken = f"could not be reached ({error})"
            raise _Passing(broken, "Check the address and the server.", attempts=4) from None

    def _beyond_limit(self, what: str, path: str) -> InputError:
        return InputError(
            f"{self.base} gave {what}, when asked for {path}. Check that it is a {self.title}; "
            "if so, lower its MAX_PAGE_SIZE, or read its database."
        )

    def _content(self, response: httpx.Response, body: bytes, path: str) -> Any:
        status = response.status_code
        self.server_time = _time_of(response.headers.get("Date", "")) or datetime.now(UTC)
        if status in (408, 429) or status >= 500:
            pause = _asked_pause(response.headers.get("Retry-After", ""), self.server_time)
            attempts = 8 if status == 429 else 6
            raise _Passing(f"answered {status}", "Try again later.", attempts, pause)
        if status != 200:
            raise self._refusal(status, body, path)
        try:
            return json.loads(body)
        except RecursionError:
            raise self._beyond_limit("JSON that is nested too deeply to read", path) from None
        except ValueError:
            remedy = "Check the address, and that no sign-in page stands before /api/."
            raise _Passing("answered with something other than JSON", remedy, attempts=3) from None

    def _refusal(self, status: int, body: bytes, path: str) -> Exception:
        try:
            said = json.loads(body)
            detail = f": {self._safe(str(said.get('detail', said)))}"
        except (ValueError, AttributeError, RecursionError):
            detail = ""
        if status not in (401, 403):
            return NotServedError(
                f"{self.base} answered {status} when asked for /api/{path}/{detail}. Check that "
                f"it is the front page of a {self.title}, and check --preset."
            )
        if not self._token:
            return NotServedError(f"{self.title} asks for a token. Put one in {self._variable}.")
        return ForbiddenError(
            f"{self.title} refused to list {path}{detail}. Check the token in {self._variable}, "
            "and that its user may view those objects (docs/netbox.md lists them)."
        )

    def _safe(self, text: str) -> str:
        for secret in (self._token, self._token.rpartition(".")[2]):
            text = text.replace(secret, "***") if secret else text
        return printable(text[:300]).rstrip(".")


def _address(url: str, variable: str) -> httpx.URL:
    """The front page. Messages never repeat what was given, since it may hold a secret."""
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise InputError("The address is not a URL. Write it like https://netbox.example.com.")
    if parsed.userinfo or parsed.query:
        raise InputError(
            f"Give the address without a user, password or query. The token goes in {variable}."
        )
    return parsed.copy_with(path=re.sub("(/api)?/*$", "", parsed.path), fragment=None)


def _token(variable: str) -> str:
    # NetBox offers the whole header for copying.
    token = re.sub(r"(?i)^(authorization: *)?(bearer|token) +", "", os.getenv(variable, "").strip())
    if not re.fullmatch("[!-~]*", token):
        raise InputError(f"{variable} holds a space or a character that no token has. Set it anew.")
    return token


def _trust(ca_file: str | None) -> ssl.SSLContext:
    try:
        if ca_file:
            context = ssl.create_default_context(cafile=Path(ca_file).expanduser())
        else:
            context = httpx.create_ssl_context()
            context.load_default_certs()  # where an organisation installs its own authority
    except OSError as error:
        raise InputError(
            f"Cannot read certificates from {ca_file or 'SSL_CERT_FILE'}: {error.strerror}. "
            "Name a PEM file."
        ) from None
    # From Python 3.13 this flag refuses an authority without a key usage, which is what a plain
    # `openssl req -x509` makes. Signatures, dates and names are checked without it.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def _is_local(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _time_of(header: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _asked_pause(retry_after: str, now: datetime) -> float:
    if re.fullmatch(r"\d+(\.\d+)?", retry_after):
        return float(retry_after)
    return ((_time_of(retry_after) or now) - now).total_seconds()


def _failure(state: RetryCallState) -> _Passing:
    failure = state.outcome and state.outcome.exception()
    assert isinstance(failure, _Passing)
    return failure


def _pause(state: RetryCallState) -> float:
    doubled = FIRST_PAUSE * 2 ** (state.attempt_number - 1)
    return min(max(doubled, _failure(state).pause), _LONGEST_PAUSE)
