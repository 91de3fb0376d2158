"""The one place where Ray is started or joined, so that it never contacts another host."""

import logging
import os
import secrets
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from plumetrace.errors import PlumetraceError

QUIET_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, workers would otherwise reinstall the project.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "TF_CPP_MIN_LOG_LEVEL": "2",
}


def private_environment(home: Path) -> dict[str, str]:
    """The variables for a Ray node that talks only to loopback. `home` becomes its home folder."""
    # A head asks the cloud metadata address who its provider is, unless this file is in its home.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    real_home = Path.home()
    if (real_home / ".aws").is_dir() and not (home / ".aws").exists():
        (home / ".aws").symlink_to(real_home / ".aws")
    kept = {
        "XDG_CACHE_HOME": str(real_home / ".cache"),
        "XDG_DATA_HOME": str(real_home / ".local" / "share"),
        "PYTHONUSERBASE": str(real_home / ".local"),
    }
    if "RAY_AUTH_TOKEN_PATH" not in os.environ:
        kept["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
    return {
        **{name: os.environ.get(name, value) for name, value in kept.items()},
        **QUIET_SETTINGS,
        "HOME": str(home),
        # Despite the name, this is what keeps Ray on 127.0.0.1 and from probing for a route outward.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }


@contextmanager
def ray_session(address: str | None = None, **options: Any) -> Iterator[None]:
    """Be connected to Ray: the caller's own session, the cluster at `address`, or a new private one."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield
        return
    with _joined(address) if address else _private(options):
        yield


@contextmanager
def _joined(address: str) -> Iterator[None]:
    with _environment(QUIET_SETTINGS):
        import ray

        if address == "local":
            raise PlumetraceError("Leave out the address to run on a private local Ray.")
        try:
            ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
        except Exception as error:
            raise PlumetraceError(f"Cannot join Ray at {address}: {error}") from error
        try:
            yield
        finally:
            ray.shutdown()


@contextmanager
def _private(options: Mapping[str, Any]) -> Iterator[None]:
    # Ray's socket paths must fit in 107 bytes, which a long TMPDIR would break.
    parent = None if len(tempfile.gettempdir()) <= 20 else "/tmp"
    with tempfile.TemporaryDirectory(prefix="pt-", dir=parent, ignore_cleanup_errors=True) as folder:
        variables = private_environment(Path(folder))
        home = {"HOME": variables.pop("HOME")}
        with _environment(variables):
            import ray
            from ray._private import ray_constants
            from ray._raylet import AuthenticationTokenLoader

            # The caller may have imported Ray, or used another cluster, before the variables were set.
            clustered, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, False
            AuthenticationTokenLoader.instance().reset_cache()
            settings = {"include_dashboard": False, "object_store_memory": 1 << 30, **options}
            try:
                with _environment(home):
                    ray.init(
                        address="local",
                        _node_ip_address="127.0.0.1",
                        _temp_dir=folder,
                        logging_level=logging.ERROR,
                        log_to_driver=False,
                        **settings,
                    )
                yield
            finally:
                ray.shutdown()
                ray_constants.ENABLE_RAY_CLUSTER = clustered
                AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
