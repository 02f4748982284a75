"""Pieces of BIRD configuration, for versions 2 and 3. Join them with +, after `router`.

As with FRR, only OSPF's hello and dead intervals differ from the defaults.
"""


def router(router_id: str) -> str:
    """Has the addresses of lo to offer, and answers BFD."""
    return f"""
        router id {router_id};
        protocol direct {{ ipv4; interface "lo"; }}
        protocol bfd {{ }}
    """


def _bfd(wanted: bool) -> str:
    return "bfd on;" if wanted else ""


def rip(interface: str) -> str:
    return f'protocol rip {{ ipv4 {{ import all; export all; }}; interface "{interface}"; }}\n'


def ospf(interface: str, hello: int = 1, dead: int = 4, bfd: bool = False) -> str:
    """In area 0, point-to-point."""
    return f"""
        protocol ospf v2 {{ area 0 {{
            interface "{interface}" {{ type ptp; hello {hello}; dead {dead}; {_bfd(bfd)} }};
            interface "lo" {{ stub; }};
        }}; }}
    """


def bgp(asn: int, neighbor: str, remote: int, bfd: bool = False) -> str:
    return f"""
        protocol bgp {{
            local as {asn}; neighbor {neighbor} as {remote}; {_bfd(bfd)}
            ipv4 {{ import all; export all; }};
        }}
    """
