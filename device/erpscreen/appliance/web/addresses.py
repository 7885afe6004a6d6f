"""The names and addresses by which this device can be reached."""

import socket
from ipaddress import IPv4Address

import ifaddr


def own_names() -> list[str]:
    name = socket.gethostname().lower()
    return list(dict.fromkeys(("localhost", "erpscreen.local", name, f"{name}.local")))


def lan_addresses() -> list[IPv4Address]:
    """Those that a router gave come first."""
    try:
        adapters = ifaddr.get_adapters()
    except OSError:
        return []
    found = {IPv4Address(ip.ip) for adapter in adapters for ip in adapter.ips if ip.is_IPv4}
    return sorted((a for a in found if not a.is_loopback), key=lambda a: (a.is_link_local, a))


def url(scheme: str, host: object, port: int) -> str:
    name = f"[{host}]" if ":" in str(host) else host
    return f"{scheme}://{name}" + f":{port}" * (port != {"http": 80, "https": 443}[scheme])
