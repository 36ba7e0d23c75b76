"""One module for each kind of mined rule. To add a kind, write its `propose` and list it here."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal
from gdbplug.mining.proposers import (
    absence,
    agreement,
    cardinality,
    constant,
    dependency,
    end_labels,
    key,
    labels,
    loops,
    mutual,
    order,
    parallel,
    placeholder,
    property_type,
    text_format,
    value_range,
    value_set,
    writing,
)

Proposer = Callable[[Observations], Iterable[Proposal]]

PROFILE_PROPOSERS: dict[str, Proposer] = {
    "key": key.propose,
    "cardinality": cardinality.propose,
    "parallel": parallel.propose,
    "end_labels": end_labels.propose,
    "labels": labels.propose,
    "loops": loops.propose,
    "mutual": mutual.propose,
    "property_type": property_type.propose,
    "text_format": text_format.propose,
    "writing": writing.propose,
    "value_set": value_set.propose,
    "placeholder": placeholder.propose,
    "value_range": value_range.propose,
    "order": order.propose,
}
PROPOSERS: dict[str, Proposer] = {
    "agreement": agreement.propose,
    "dependency": dependency.propose,
    "constant": constant.propose,
    "absence": absence.propose,
    **PROFILE_PROPOSERS,
}


def propose_all(observed: Observations) -> list[Proposal]:
    return [replace(each, kind=kind) for kind, propose in PROPOSERS.items() for each in propose(observed)]
