"""A tunnel between two machines, as a VPN program makes one."""

import contextlib
import fcntl
import os
import select
import struct
import threading

from .node import Node

TUNSETIFF = 0x400454CA
IFF_TUN = 0x0001
IFF_NO_PI = 0x1000


def _open_tun(node: Node, name: str) -> int:
    with node.inside():
        descriptor = os.open("/dev/net/tun", os.O_RDWR)
        request = struct.pack("16sH22x", name.encode(), IFF_TUN | IFF_NO_PI)
        fcntl.ioctl(descriptor, TUNSETIFF, request)
    return descriptor


def tunnel(ends: dict[Node, str], name: str = "tun0") -> None:
    """Joins two machines by tun devices. The addresses are as `ip address add` takes them."""
    first, second = (_open_tun(node, name) for node in ends)
    other = {first: second, second: first}
    done = threading.Event()

    def relay() -> None:
        while not done.is_set():
            for ready in select.select([first, second], [], [], 0.1)[0]:
                with contextlib.suppress(OSError):  # An end is down.
                    os.write(other[ready], os.read(ready, 65536))

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()

    def end() -> None:
        done.set()
        thread.join()
        os.close(first)
        os.close(second)

    next(iter(ends)).lab.cleanups.callback(end)
    for node, address in ends.items():
        node.ip_batch([f"address add {address} dev {name}", f"link set {name} up"])
