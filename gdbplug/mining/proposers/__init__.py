"""One module for each kind of mined rule. To add a kind, write its `propose` and list it here."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal
from gdbplug.mining.proposers import absence, agreement, at_most_one, constant, dependency, key, loops

Proposer = Callable[[Observations], Iterable[Proposal]]

PROPOSERS: dict[str, Proposer] = {
    "agreement": agreement.propose,
    "dependency": dependency.propose,
    "constant": constant.propose,
    "key": key.propose,
    "at_most_one": at_most_one.propose,
    "loops": loops.propose,
    "absence": absence.propose,
}


def propose_all(observed: Observations) -> list[Proposal]:
    return [replace(each, kind=kind) for kind, propose in PROPOSERS.items() for each in propose(observed)]
