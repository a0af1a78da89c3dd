"""Downloading an archive's files to a local copy, over a connection that may fail at any moment."""

import hashlib
import random
import re
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from pathlib import Path
from urllib.parse import urlsplit

import requests
from filelock import FileLock

import compute
from compute.errors import BadFileError, BadParameterError, TropomapError, counted
from compute.formats import limits

FIRST_PAUSE_S, LONGEST_PAUSE_S = 1, 60
LONGEST_RETRY_AFTER_S = 600
KEPT = timedelta(days=30)  # After a file was last asked for.
_PASSING = {408, 425, 429, 500, 502, 503, 504}
Check = Callable[[Path], None]  # Raises BadFileError unless the file is whole.


class DownloadError(TropomapError):
    """One file could not be had."""


class ArchiveClosedError(DownloadError):
    """Nor will any other, for now."""


class _PassingError(Exception):
    """Another try may work, but not within `pause` seconds."""

    def __init__(self, problem: str, pause: float = 0) -> None:
        super().__init__(problem)
        self.pause = pause


class Mirror:
    """Each file has a folder, with the file or the part of it that has come, and the server's mark of its version."""

    def __init__(
        self,
        base_url: str,
        folder: Path,
        timeout: float = 30,
        retries: int = 4,
        on_retry: Callable[[str], None] = lambda _: None,
    ) -> None:
        try:
            parts = urlsplit(base_url)
            if parts.scheme not in ("http", "https") or not parts.hostname or parts.query or parts.port == 0:
                raise ValueError
        except ValueError:
            raise BadParameterError("base-url", "it is not an address such as https://host/folder") from None
        self._base, self.folder = base_url.rstrip("/"), folder
        self.address = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl().rstrip("/")  # No password.
        self._timeout, self._retries, self._on_retry = timeout, retries, on_retry
        self._session = requests.Session()
        # Ranges count the bytes as sent, so a file must come as it is stored.
        self._session.headers.update({"User-Agent": f"tropomap/{compute.__version__}", "Accept-Encoding": "identity"})

    def close(self) -> None:
        """Also removes the files that no fetch has asked for in a long time."""
        self._session.close()
        for mark in self.folder.glob("*/version"):
            with suppress(OSError):
                if time.time() - mark.stat().st_mtime > KEPT.total_seconds():
                    for file in list(mark.parent.iterdir()):
                        file.unlink()
                    mark.parent.rmdir()

    def get(self, remote: str, check: Check) -> Path | None:
        """The archive's current file, or None if it has no such file."""
        key = hashlib.sha256(f"{self.address}/{remote}".encode()).hexdigest()[:24]
        path = self.folder / key / remote.rpartition("/")[2]
        path.parent.mkdir(parents=True, exist_ok=True)
        part, tries, failures, most = path.with_name("part"), 0, 0, 0
        with FileLock(path.with_name("lock")):
            path.with_name("version").touch()
            while True:
                tries += 1
                try:
                    return self._try(f"{self._base}/{remote}", path, check)
                except (_PassingError, requests.RequestException) as error:
                    # A try that got further than any before it is no failure, however many it takes.
                    got = part.stat().st_size if part.exists() and path.with_name("version").read_text() else 0
                    failures, most = failures + (got <= most), max(got, most)
                    if failures > self._retries or not self._retries:
                        raise DownloadError(f"{remote}: {self._why(error)} ({counted(tries, 'attempt')})") from None
                    pause = min(FIRST_PAUSE_S * 2 ** min(failures - 1, 10), LONGEST_PAUSE_S) * random.uniform(1, 1.25)
                    pause = max(pause, error.pause if isinstance(error, _PassingError) else 0)
                    self._on_retry(f"{remote}: {self._why(error)}; trying again in {pause:.0f} s.")
                    time.sleep(pause)
                except DownloadError as error:
                    raise type(error)(f"{remote}: {error}") from None

    def _try(self, url: str, path: Path, check: Check) -> Path | None:
        part, mark = path.with_name("part"), path.with_name("version")
        version, headers = mark.read_text(), {}
        have = part.stat().st_size if part.exists() else 0
        if version and path.exists():
            headers = {"If-None-Match" if version.endswith('"') else "If-Modified-Since": version}
        elif version and have:
            headers = {"Range": f"bytes={have}-", "If-Range": version}
        with self._session.get(url, headers=headers, stream=True, timeout=self._timeout) as reply:
            if reply.status_code in (404, 410):
                return None
            if reply.status_code == 304 and path.exists():
                return self._checked(path, check)
            resumed = re.fullmatch(rf"bytes {have}-\d+/(\d+|\*)", reply.headers.get("Content-Range", ""))
            if reply.status_code == 416 or (reply.status_code == 206 and not (resumed and _version(reply) == version)):
                part.unlink(missing_ok=True)
                raise _PassingError("the server cannot continue where it stopped")
            _check_status(reply)
            if reply.status_code == 200:
                path.unlink(missing_ok=True)
                part.unlink(missing_ok=True)
                mark.write_text(_version(reply))
            _save(reply, part)
        if resumed and resumed[1] not in ("*", str(part.stat().st_size)):
            raise _PassingError("the download was cut off")
        return self._checked(part.replace(path), check)

    @staticmethod
    def _checked(path: Path, check: Check) -> Path:
        """Where a server states no length, only the content shows that it stopped early."""
        try:
            check(path)
        except BadFileError as error:
            path.unlink()
            raise _PassingError(str(error).removeprefix(f"{path.name}: ")) from None
        return path

    def _why(self, error: Exception) -> str:
        if isinstance(error, _PassingError):
            return str(error)
        if isinstance(error, requests.Timeout) or "timed out" in str(error):
            return f"no answer within {self._timeout:g} s"
        if isinstance(error, requests.exceptions.ChunkedEncodingError):
            return "the download was cut off"
        if isinstance(error, requests.exceptions.SSLError):
            return "no secure connection could be made, or the server's certificate is not trusted"
        if isinstance(error, requests.ConnectionError):
            reason = re.search(r"\[(?:Errno|WinError) -?\d+\] ([^'\")]+)", str(error))
            return f"the connection failed{f' ({reason[1]})' if reason else ''}"
        return f"the reply cannot be used ({type(error).__name__})"


def _version(reply: requests.Response) -> str:
    """Empty where nothing would show that the file has changed, or where it was packed on the way."""
    tag = reply.headers.get("ETag", "")
    version = tag if re.fullmatch(r'"[!#-~]*"', tag) else reply.headers.get("Last-Modified", "")
    return version if version.isascii() and reply.headers.get("Content-Encoding", "identity") == "identity" else ""


def _check_status(reply: requests.Response) -> None:
    if reply.status_code in (200, 206):
        return
    said = f"the server answered {reply.status_code} {reply.reason or ''}".strip()
    if reply.status_code not in _PASSING:
        raise DownloadError(said)
    if (pause := _retry_after(reply.headers.get("Retry-After", ""))) > LONGEST_RETRY_AFTER_S:
        raise ArchiveClosedError(f"{said}, and asks for a pause of {pause / 60:,.0f} minutes")
    raise _PassingError(said, pause)


def _retry_after(text: str) -> float:
    """It is a number of seconds, or a date."""
    try:
        if text.strip().isdecimal():
            return float(text)
        when = parsedate_to_datetime(text)
        return (when.replace(tzinfo=when.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except ValueError:
        return 0


def _save(reply: requests.Response, part: Path) -> None:
    too_large = DownloadError(f"it is over the limit of {limits.size(limits.IN_MEMORY_BYTES)}")
    if (length := reply.headers.get("Content-Length", "")).isdecimal() and int(length) > limits.IN_MEMORY_BYTES:
        raise too_large
    with part.open("ab") as file:
        for block in reply.iter_content(2**14):
            if file.tell() + len(block) > limits.IN_MEMORY_BYTES:
                file.truncate(0)
                raise too_large
            file.write(block)
