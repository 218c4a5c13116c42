"""The bridge's place in a DDS domain, under ROS 2's names for topics."""

from contextlib import nullcontext
from typing import Any, Self

from cyclonedds import core
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

from swarmtwin.bridge.idl import DdsTypes
from swarmtwin.bridge.reach import configuration, deaf_to_the_network
from swarmtwin.foundations.errors import InputError
from swarmtwin.recordings.bag_writing import Message
from swarmtwin.running import warn

_DEPTH = 64  # messages of one topic that are kept for whoever is slow
_BLOCKING_NS = 10**9
_ANY_SAMPLE = core.SampleState.Any | core.ViewState.Any | core.InstanceState.Any


def _quality(durability: Any = Policy.Durability.Volatile) -> Any:
    """ROS 2's default, which is reliable and in the first version of CDR."""
    return Qos(
        Policy.Reliability.Reliable(_BLOCKING_NS),
        Policy.History.KeepLast(_DEPTH),
        Policy.DataRepresentation(use_cdrv0_representation=True),
        durability,
    )


class Participant:
    """Unless it is `open_to_network`, it neither speaks to other machines nor hears them."""

    def __init__(self, store: Any, domain: int, open_to_network: bool) -> None:
        self.domain, self.open_to_network = domain, open_to_network
        self._types = DdsTypes(store)
        self._writers: dict[str, Any] = {}
        self._readers: dict[str, Any] = {}
        self._conditions: list[Any] = []
        self._latched: set[str] = set()
        self._clogged: set[str] = set()
        try:
            with nullcontext() if open_to_network else deaf_to_the_network():
                self._own_domain = Domain(domain, configuration(domain, open_to_network))
                self._participant = DomainParticipant(domain)
        except (core.DDSException, UnicodeError) as error:
            cure = "Check CYCLONEDDS_URI and the network" if open_to_network else "Check that loopback is up"
            raise InputError(f"DDS cannot start in domain {domain} ({error}). {cure}.") from None
        self._arrivals = core.WaitSet(self._participant)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # The package has no other way to delete an entity at a given moment. This also tells the nodes that we left.
        children = *self._conditions, self._arrivals, *self._readers.values(), *self._writers.values()
        for entity in (*children, self._participant, self._own_domain):
            entity.__del__()

    def advertise(self, topic: str, kind: str, latched: bool = False) -> None:
        if latched:
            self._latched.add(topic)
        quality = _quality(Policy.Durability.TransientLocal) if latched else _quality()
        self._writers[topic] = DataWriter(self._participant, self._topic(topic, kind), quality)

    def subscribe(self, topic: str, kind: str) -> None:
        self._readers[topic] = reader = DataReader(self._participant, self._topic(topic, kind), _quality())
        self._conditions.append(core.ReadCondition(reader, _ANY_SAMPLE))
        self._arrivals.attach(self._conditions[-1])

    def publish(self, message: Message) -> None:
        _, topic, kind, contents = message
        if topic not in self._latched and not self.peers(topic):
            return
        try:
            self._writers[topic].write(self._types.sample(kind, contents))
        except core.DDSException as error:
            if error.code != error.DDS_RETCODE_TIMEOUT:
                raise
            if topic not in self._clogged:
                warn(f"A subscriber to {topic} has stopped reading, so messages are being lost. End or restart it.")
            self._clogged.add(topic)

    def receive(self, within_s: float) -> list[tuple[str, Any]]:
        """Each message that has come, with its topic. It waits for the first for at most `within_s`."""
        if not self._arrivals.wait(max(0, round(within_s * 1e9))):
            return []
        return [
            (topic, sample)
            for topic, reader in self._readers.items()
            for sample in reader.take(_DEPTH)
            if sample.sample_info.valid_data
        ]

    def peers(self, topic: str) -> int:
        """How many subscribe to a topic that we publish, or publish one that we subscribe to."""
        if topic in self._writers:
            return int(self._writers[topic].get_publication_matched_status().current_count)
        return int(self._readers[topic].get_subscription_matched_status().current_count)

    def has_unfit_peer(self, topic: str) -> bool:
        """Whether one came whose quality of service does not fit ours."""
        if topic in self._writers:
            return bool(self._writers[topic].get_offered_incompatible_qos_status().total_count)
        return bool(self._readers[topic].get_requested_incompatible_qos_status().total_count)

    def _topic(self, topic: str, kind: str) -> Any:
        return Topic(self._participant, f"rt{topic}", self._types.of(kind))
