"""A virtual machine with Debian's kernel, for devices and programs that the host's cannot run.

It sees this machine's files through an overlay that ends with it, and has no network card. It is
emulated, so it needs no KVM and is some twenty times slower than the host.
"""

import fcntl
import functools
import lzma
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Callable

from .debian import CACHE
from .environment import BIN, ROOT, require, run, unavailable

INSIDE = "WAYMARK_IN_MACHINE" in os.environ
QEMU = "qemu-system-x86_64"
BOOT_MODULES = ("virtio_pci", "9pnet_virtio", "9p", "overlay")
TIME_LIMIT = 1800
STATUS = re.compile(r"^machine: exit status (\d+)", re.MULTILINE)

FIRST_STAGE = """#!/busybox sh
set -e
/busybox --install -s /bin
for module in /modules/*; do insmod "$module"; done
mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 host /host
mount -t tmpfs none /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work none /new
mount -t tmpfs -o mode=755 none /new/run
cp /second-stage /busybox /new/run
exec switch_root /new /bin/sh /run/second-stage
"""

SECOND_STAGE = """
export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/root TMPDIR=/run/tmp
mount -t proc none /proc
mount -t sysfs none /sys
mount -t cgroup2 none /sys/fs/cgroup
mount -t devtmpfs none /dev
mkdir -p -m 1777 /dev/shm /run/tmp /run/lock
mkdir -p /lib/modules
mount --bind {modules} /lib/modules
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ip link set lo up
cd {directory} && {command} </dev/null 2>&1 | cat
/run/busybox poweroff -f
"""


def _unpack_packages(place: Path) -> None:
    """Fetches the kernel and busybox without installing them, which would change how we boot."""
    run("apt-get", "update", "-qq", timeout=600, check=False)  # The lists at hand may do.
    depends = run("apt-cache", "depends", "linux-image-amd64").stdout
    [kernel] = re.findall(r"Depends: (linux-image-\S+)", depends)
    run("apt-get", "download", kernel, "busybox-static", cwd=place, timeout=1200)
    for package in place.glob("*.deb"):
        run("dpkg-deb", "--extract", package, place, timeout=1200)
        package.unlink()
    if not (place / "lib").exists():
        (place / "lib").symlink_to("usr/lib")
    [modules] = (place / "lib/modules").iterdir()
    run("depmod", "--basedir", place, modules.name, timeout=1200)


def _packages() -> Path:
    place = CACHE / f"machine-{platform.freedesktop_os_release()['VERSION_CODENAME']}"
    CACHE.mkdir(parents=True, exist_ok=True)
    with place.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not place.exists():
            partial = place.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            _unpack_packages(partial)
            partial.rename(place)
    return place


def _make_initrd(packages: Path, second_stage: str, work: Path) -> Path:
    tree = work / "tree"
    for name in ("bin", "modules", "host", "changes", "new"):
        (tree / name).mkdir(parents=True)
    shutil.copy(next(packages.glob("**/bin/busybox")), tree)
    (tree / "init").write_text(FIRST_STAGE)
    (tree / "init").chmod(0o755)
    (tree / "second-stage").write_text(second_stage)

    [version] = os.listdir(packages / "lib/modules")
    plan = run("modprobe", "--dirname", packages, "--set-version", version, "--show-depends",
               "--all", *BOOT_MODULES).stdout
    for number, name in enumerate(dict.fromkeys(re.findall(r"^insmod (\S+)", plan, re.MULTILINE))):
        code = Path(name).read_bytes()
        (tree / f"modules/{number:02}.ko").write_bytes(
            lzma.decompress(code) if name.endswith(".xz") else code)
    run("sh", "-c", "find . | ./busybox cpio -o -H newc >../initrd", cwd=tree)
    return work / "initrd"


def run_in_machine(*command: str | Path) -> None:
    """Boots, runs a command in the checkout and prints its output. The command must succeed."""
    __tracebackhide__ = True
    if os.geteuid() != 0 or platform.machine() != "x86_64":
        unavailable("the virtual machine needs root on x86-64")
    require(QEMU, "depmod", "modprobe", "unshare")
    packages = _packages()
    second_stage = SECOND_STAGE.format(
        modules=shlex.quote(str(packages / "lib/modules")), directory=shlex.quote(str(ROOT)),
        command=f'{{ {shlex.join(map(str, command))}; echo "machine: exit status $?"; }}')
    with tempfile.TemporaryDirectory(prefix="waymark-machine-") as work:
        console = Path(work, "console")
        console.touch()
        try:
            run("unshare", "--net", QEMU, "-accel", "tcg", "-m", "3G", "-smp", "2", "-nodefaults",
                "-nic", "none", "-display", "none", "-no-reboot", "-serial", f"file:{console}",
                "-kernel", next(packages.glob("boot/vmlinuz-*")),
                "-initrd", _make_initrd(packages, second_stage, Path(work)),
                "-append", "console=ttyS0 quiet panic=-1 mitigations=off",
                "-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,"
                "multidevs=remap", timeout=TIME_LIMIT)
        except subprocess.TimeoutExpired:
            print(f"The machine was stopped after {TIME_LIMIT} s.")
        output = console.read_text(errors="replace")
    print(output)
    assert STATUS.findall(output) == ["0"], "failed in the virtual machine; its console follows"


def in_machine(test: Callable[..., None]) -> Callable[..., None]:
    """Makes a test boot the machine and run there.

    Its fixtures are made on both sides, outside first. WAYMARK_* variables are passed in.
    """
    if INSIDE:
        return test

    @functools.wraps(test)
    def from_outside(**_: Any) -> None:
        __tracebackhide__ = True
        name = os.environ["PYTEST_CURRENT_TEST"].removesuffix(" (call)")
        settings = [f"{key}={value}" for key, value in os.environ.items()
                    if key.startswith("WAYMARK_")]
        # With CI set, a test that cannot run there fails. A skip would look like a pass.
        run_in_machine("env", *settings, "WAYMARK_IN_MACHINE=1", f"WAYMARK_BIN={BIN}", "CI=true",
                       "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1", sys.executable, "-B", "-m", "pytest",
                       "-p", "no:cacheprovider", "-q", "--capture=no", "-m", "system", name)

    return from_outside
