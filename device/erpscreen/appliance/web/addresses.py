"""The names and addresses by which this device can be reached."""

import socket
from ipaddress import IPv4Address

import ifaddr

_DEFAULT_PORTS = {"http": 80, "https": 443}


def own_names() -> list[str]:
    name = socket.gethostname().lower()
    return list(dict.fromkeys(("localhost", "erpscreen.local", name, f"{name}.local")))


def lan_addresses() -> list[IPv4Address]:
    """Return the IPv4 addresses other than loopback, with the link-local ones last."""
    try:
        adapters = ifaddr.get_adapters()
    except OSError:
        return []
    addresses = {IPv4Address(ip.ip) for adapter in adapters for ip in adapter.ips if ip.is_IPv4}
    external = [address for address in addresses if not address.is_loopback]
    return sorted(external, key=lambda address: (address.is_link_local, address))


def url(scheme: str, host: object, port: int) -> str:
    name = f"[{host}]" if ":" in str(host) else host
    if port == _DEFAULT_PORTS[scheme]:
        return f"{scheme}://{name}"
    return f"{scheme}://{name}:{port}"
