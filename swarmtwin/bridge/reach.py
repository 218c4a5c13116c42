"""Whom the bridge can hear: its ROS domain, and this machine alone or the network too."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from swarmtwin.foundations.errors import InputError
from swarmtwin.running import warn

_LAST_DOMAIN = 232  # a higher one's ports would pass 65535
_DESCRIPTORS = Path("/proc/self/fd")

# Cyclone rejects how Fast DDS (vendor 1.15) describes a PointCloud2, so its types are matched by name, as in ROS 2.
_TYPES_BY_NAME = """<CycloneDDS><Domain>
  <Compatibility><IgnoreTypeInformation>1.15</IgnoreTypeInformation></Compatibility>
</Domain></CycloneDDS>"""
# Without multicast, nodes are found by calling at the ports of this machine's first participants.
_LOOPBACK_ONLY = """<CycloneDDS><Domain>
  <General>
    <Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
    <AllowMulticast>false</AllowMulticast>
  </General>
  <Discovery>
    <ParticipantIndex>auto</ParticipantIndex>
    <MaxAutoParticipantIndex>{last_index}</MaxAutoParticipantIndex>
    <Peers><Peer address="127.0.0.1" PruneDelay="inf"/></Peers>
    <SPDPInterval>1s</SPDPInterval>
  </Discovery>
</Domain></CycloneDDS>"""


def ros_domain() -> int:
    text = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not (text.isdecimal() and len(text) < 10 and int(text) <= _LAST_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID is {text!r}. Set it to a whole number from 0 to {_LAST_DOMAIN}, or unset it.")
    return int(text)


def configuration(domain: int, open_to_network: bool) -> str:
    """Cyclone's. The user's own could lead off this machine, so it counts only where that is wanted."""
    if open_to_network:
        return ",".join(filter(None, [_TYPES_BY_NAME, os.environ.get("CYCLONEDDS_URI")]))
    # RTPS gives a domain 250 ports from 7400 on, and participant i those at 10 + 2i and 11 + 2i among them.
    ports = min(250, 65536 - (7400 + 250 * domain))
    return f"{_TYPES_BY_NAME},{_LOOPBACK_ONLY.format(last_index=(ports - 12) // 2)}"


@contextmanager
def deaf_to_the_network() -> Iterator[None]:
    """Tie the UDP sockets that the block opens to loopback. DDS listens on every interface, whichever it speaks on."""
    before = _sockets()
    yield
    tied = 0
    for descriptor, _ in _sockets() - before:
        with suppress(OSError), socket.socket(fileno=os.dup(descriptor)) as opened:
            if opened.family in (socket.AF_INET, socket.AF_INET6) and opened.type == socket.SOCK_DGRAM:
                opened.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")
                tied += 1
    if not tied:
        warn(
            "The bridge speaks only to this machine, but on this system its ports also listen to the network. "
            "Keep a firewall on."
        )


def _sockets() -> set[tuple[int, str]]:
    """This process's, each as its descriptor and its name. Only Linux tells."""
    found = set()
    for link in list(_DESCRIPTORS.glob("*")):
        with suppress(OSError):
            if (name := str(link.readlink())).startswith("socket:"):
                found.add((int(link.name), name))
    return found
