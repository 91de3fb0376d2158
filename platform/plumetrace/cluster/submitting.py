"""Builds sent to a cluster through Ray's Jobs API."""

import logging
import shlex
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests
from ray.exceptions import AuthenticationError
from ray.job_submission import JobDetails, JobSubmissionClient

from plumetrace.building.loading import companion_files
from plumetrace.cluster.startup import environment
from plumetrace.errors import InputError, PlumetraceError

POLL_S = 1
# Seconds to connect and to wait for a reply: at the first request, and once the server is known to be Ray.
FIRST_TIMEOUT_S, TIMEOUT_S = (4, 8), (10, 120)
OUTAGE_S = 120


class _Client(JobSubmissionClient):
    """Ray's client sets no timeout."""

    timeout_s = FIRST_TIMEOUT_S

    def _do_request(self, method: str, endpoint: str, **options: Any) -> requests.Response:
        return super()._do_request(method, endpoint, timeout=self.timeout_s, **options)


class JobServer:
    def __init__(self, address: str) -> None:
        self.address = _checked(address)
        logging.getLogger("ray.dashboard.modules.dashboard_sdk").setLevel(logging.WARNING)
        logging.getLogger("ray._private.runtime_env.packaging").setLevel(logging.WARNING)
        # Ray prefers RAY_ADDRESS to the address that it is given, and this variable to both.
        with self._explained(), environment({"RAY_API_SERVER_ADDRESS": self.address}):
            self.client = _Client(self.address)
        self.client.timeout_s = TIMEOUT_S

    def submit_build(self, building: Path, settings: str | Path, flags: Sequence[str], python: str) -> str:
        """Returns the job's id. `settings` is a preset's name, or the path of a file to send."""
        with tempfile.TemporaryDirectory(prefix="plumetrace-") as folder, self._explained():
            sent = stage(building, Path(folder))
            if isinstance(settings, Path):
                settings = Path(shutil.copyfile(settings, Path(folder) / "settings.yaml")).name
            command = [python, "-m", "plumetrace", "build", sent, "--address=auto", f"--settings={settings}"]
            return self.client.submit_job(
                entrypoint=shlex.join([*command, *flags]), runtime_env={"working_dir": folder}
            )

    def follow(self, job: str, show: Callable[[str], object]) -> JobDetails:
        """Show the job's log as it grows, until the job ends."""
        shown, heard = 0, time.monotonic()
        while True:
            with self._explained():
                try:
                    details, log = self.client.get_job_info(job), self.client.get_job_logs(job)
                except (requests.RequestException, RuntimeError):
                    if time.monotonic() - heard > OUTAGE_S:
                        raise
                else:
                    show(log[shown:])
                    shown, heard = len(log), time.monotonic()
                    if details.status.is_terminal():
                        return details
            time.sleep(POLL_S)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except AuthenticationError as error:
            raise PlumetraceError(
                f"Ray at {self.address} needs its token. Put it in RAY_AUTH_TOKEN or ~/.ray/auth_token; "
                "`ray get-auth-token` prints it on the head. If the cluster has none, set "
                "RAY_AUTH_MODE=disabled."
            ) from error
        except (ConnectionError, requests.RequestException, RuntimeError, KeyError) as error:
            raise PlumetraceError(
                f"Ray's Jobs API, which is usually on port 8265, does not answer at {self.address}: {error}"
            ) from error


def stage(building: Path, folder: Path) -> str:
    """Copy a building and its companion files into `folder`. Returns its path there."""
    # Side by side under their own names, which is where loading looks for a file that has moved.
    (place := folder / "building").mkdir()
    files: dict[str, Path] = {}
    for file in companion_files(building):
        if (other := files.setdefault(file.name.casefold(), file)) != file:
            raise InputError(f"{other} and {file} cannot both be sent under one name. Rename one.")
        shutil.copyfile(file, place / file.name)
    return f"{place.name}/{building.name}"


def _checked(address: str) -> str:
    url = address if "://" in address else f"http://{address}"
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return url
    except ValueError:
        pass
    raise InputError(
        f"--address takes the URL of Ray's Jobs API, like http://127.0.0.1:8265, not {address!r}."
    )
