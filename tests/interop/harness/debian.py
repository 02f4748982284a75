"""Debian systems in folders, for software that this machine lacks or has in another version."""

import fcntl
import hashlib
import os
import shutil
from pathlib import Path
from typing import Iterable

from .environment import require, run, unavailable

CACHE = Path(os.environ.get("WAYMARK_TEST_CACHE", "/var/cache/waymark"))


def mirror() -> str:
    """Where this machine's apt gets Debian from. Asking apt covers every format of sources."""

    def sources(*selection: str) -> list[str]:
        return run("apt-get", "indextargets", "--format", "$(REPO_URI)", *selection,
                   "Created-By: Packages", "Component: main").stdout.split()

    # Labels are known only while apt has its lists, which container images delete.
    codename = run("sh", "-c", ". /etc/os-release; echo $VERSION_CODENAME").stdout.strip()
    found = sources("Label: Debian") or sources("--no-release-info", f"Release: {codename}")
    if not found:
        unavailable("apt has no Debian mirror among its sources")
    return found[0]


def apt_options() -> list[str]:
    """How this machine's apt reaches its mirror, proxies included, as lines of apt.conf."""
    return run("apt-config", "dump", "--no-empty", "Acquire::http", "Acquire::https",
               "Acquire::Check-Valid-Until").stdout.splitlines()


def debian_root(suite: str, packages: Iterable[str] = ()) -> Path:
    """A minimal Debian with apt and these packages, made at the first call and kept in `CACHE`.

    Tests share it, so they must not change it: they copy it or mount an overlay on it.
    """
    include = ",".join(sorted(set(packages)))
    root = CACHE / f"{suite}-{hashlib.sha256(include.encode()).hexdigest()[:12]}"
    if root.exists():
        return root
    if os.geteuid() != 0:
        unavailable("making a Debian root needs root")
    require("mmdebstrap", "unshare")
    CACHE.mkdir(parents=True, exist_ok=True)
    with root.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not root.exists():
            partial = root.with_suffix(".partial")
            if partial.exists():
                shutil.rmtree(partial)
            # It inherits the lock, and its mounts are its own, in case we are killed meanwhile.
            run("unshare", "--mount", "mmdebstrap", "--mode=root", "--variant=apt",
                *([f"--include={include}"] if include else []),
                *(f"--aptopt={option}" for option in apt_options()),
                suite, partial, f"deb {mirror()} {suite} main",
                timeout=1800, pass_fds=[lock.fileno()], umask=0o022)
            partial.rename(root)
    return root
