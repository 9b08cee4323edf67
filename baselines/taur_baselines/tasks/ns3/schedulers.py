"""ns-3's own schedulers, as policies."""

from types import MappingProxyType
from typing import Any

from numpy.typing import NDArray

from taur_baselines.policies.base import Batch, Memory, Policy
from taur_gym.support.errors import InputError
from taur_gym.tasks.ns3_cell import Ns3Task


class Unsteered(Policy[Ns3Task]):
    """A scheduler that runs inside ns-3 and decides every millisecond. Its actions are ignored."""

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        if self.task.scheduler != (name := self.keywords["scheduler"]):
            raise InputError(
                f"ns3-{name} runs inside ns-3. To play it in a loop of your own, make the "
                f"environment with scheduler={name!r}."
            )
        return self.layout.actions.equal(len(batch))


class Ns3ProportionalFair(Unsteered):
    """Each sub-band to the largest rate over average rate, by default of the last 99 ms."""

    keywords = MappingProxyType({"scheduler": "pf"})


class Ns3MatchedProportionalFair(Unsteered):
    """Proportional fair that averages over the span on which the reward takes a rate."""

    keywords = MappingProxyType({"scheduler": "pf-matched"})


class Ns3RoundRobin(Unsteered):
    """Equal numbers of sub-bands, to the users in turn. Those left over stay idle."""

    keywords = MappingProxyType({"scheduler": "rr"})


class Ns3MaximumThroughput(Unsteered):
    """Each sub-band to the largest rate."""

    keywords = MappingProxyType({"scheduler": "mt"})


NS3_SCHEDULERS: dict[str, type[Policy[Any]]] = {
    "ns3-pf": Ns3ProportionalFair,
    "ns3-pf-matched": Ns3MatchedProportionalFair,
    "ns3-rr": Ns3RoundRobin,
    "ns3-mt": Ns3MaximumThroughput,
}
