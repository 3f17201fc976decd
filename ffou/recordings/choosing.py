"""Which channel is the membrane potential, and which the current that was injected into it."""

from typing import Any

import numpy as np

from . import labels
from .channels import Channel, resting_unit, roughness

_MOST_LISTED = 12


def listing(channels: list[Channel], shown: list[Channel] | None = None) -> str:
    """The channels with their numbers: all, or those that are `shown`."""
    listed = [f"{k}: {c}" for k, c in enumerate(channels) if shown is None or c in shown]
    return ", ".join(listed[:_MOST_LISTED]) + (", ..." if len(listed) > _MOST_LISTED else "")


def _undecided(channels: list[Channel], rivals: list[Channel]) -> ValueError:
    numbers = [k for k, channel in enumerate(channels) if channel in rivals]
    return ValueError(
        f"{len(rivals)} channels could be the membrane potential: {listing(channels, rivals)}. "
        f"Choose one, as with channel={numbers[0]}; or give a list such as channel={numbers[:2]} "
        "if they are sweeps of one cell"
    )


def _named(channels: list[Channel], wanted: object) -> Channel:
    """The channel of this number, or of this name, with or without its unit and its digits."""
    if isinstance(wanted, int | np.integer) and not isinstance(wanted, bool):
        if -len(channels) <= wanted < len(channels):
            return channels[int(wanted)]
    elif isinstance(wanted, str):

        def bare(name: str) -> str:
            return name.split("(")[0].split("[")[0].strip().casefold()

        found = (
            [c for c in channels if c.name == wanted]
            or [c for c in channels if bare(c.name) == bare(wanted)]
            or [c for c in channels if bare(labels.stem(c.name)) == bare(wanted)]
        )
        found = [channel for channel in found if not channel.objection()] or found[:1]
        if len(found) > 1:
            raise _undecided(channels, found)
        if found:
            return found[0]
    raise ValueError(f"channel={wanted!r} is not in the file, which has {listing(channels)}")


def _evidence(channel: Channel, unit: str) -> tuple[int, bool, bool, bool]:
    """How many of its level, its unit and its name are a potential's.

    To break a tie, also whether its level is, whether it varies at all, and whether it is named
    as sweeps, which an average beside them is not.
    """
    values = channel.glance()
    rests = bool(resting_unit(values, channel.unit or unit))
    count = rests + bool(channel.unit) + labels.names_a(labels.POTENTIAL, channel.name)
    return count, rests, roughness(values) > 0, labels.names_a(labels.SWEEP, channel.name)


def find_potentials(channels: list[Channel], wanted: Any, unit: str) -> list[Channel]:
    """The channels that are `wanted`, or else the one that can be the membrane potential.

    With the caller's `unit`, a wanted channel is a potential whatever its labels say.
    """
    if wanted is not None:
        is_list = isinstance(wanted, list | tuple | range) and len(wanted) > 0
        chosen = [_named(channels, item) for item in (wanted if is_list else [wanted])]
        for channel in chosen:
            if channel.objection() and not unit:
                raise ValueError(
                    f"channel {channel} is {channel.objection()}, not a membrane potential. The "
                    f"file has {listing(channels)}. If it is mislabelled, give its unit"
                )
        return chosen

    possible = [channel for channel in channels if not channel.objection()]
    if not possible:
        found = "; ".join(f"{c} is {c.objection()}" for c in channels[:_MOST_LISTED])
        clamp = " Is this a voltage clamp?" * any(channel.is_current for channel in channels)
        raise ValueError(
            f"the file holds no membrane potential: {found}.{clamp} If a channel is mislabelled, "
            "give both channel and unit"
        )
    evidence = [_evidence(channel, unit) for channel in possible]
    most = max(evidence)
    best = [channel for channel, own in zip(possible, evidence, strict=True) if own == most]
    if len(best) > 1:
        raise _undecided(channels, best)
    return best


def find_current(
    others: list[Channel], potential: Channel, numbers: list[int]
) -> tuple[Channel | None, str]:
    """The current of these sweeps, if its pairing and timing are certain; or else the reason.

    The reason is "" if none of the `others` is a current.
    """
    currents = [channel for channel in others if channel.is_current]
    if currents and all(channel.source != potential.source for channel in currents):
        return None, f"{currents[0]} is stored apart from the potential"
    others = [channel for channel in others if channel.source == potential.source]
    currents = [channel for channel in currents if channel.source == potential.source]
    names = potential.name.split(" + ")  # of several channels that are read as one
    tied = [channel for channel in currents if channel.feeds in names]
    loose = [channel for channel in currents if not channel.feeds]
    commands = [channel for channel in loose if labels.names_a(labels.COMMAND, channel.name)]
    found = tied or commands or loose
    if len(found) != 1:
        listed = ", ".join(map(str, found[:_MOST_LISTED]))
        return None, listed and f"any of {listed} could be the injected one"

    (current,) = found
    if len(current.sweeps) == 1:  # for all sweeps, if they start with it
        current = current._replace(sweeps=current.sweeps * len(potential.sweeps))
    if len(current.sweeps) != len(potential.sweeps):
        return None, f"{current} has {len(current.sweeps)} sweeps, not {len(potential.sweeps)}"
    for number in numbers:
        own, its = current.sweeps[number], potential.sweeps[number]
        if own.doubt:
            return None, f"{current}, sweep {number}: {own.doubt}"
        has_same_rate = np.isclose(own.dt, its.dt, rtol=1e-6, atol=0)
        if not (has_same_rate and own.length >= its.length and abs(own.start - its.start) < its.dt):
            return None, f"{current} is not sampled like the potential"
    if current.unit not in labels.PICOAMPERES:
        return None, f"{current} has no unit of current; put one in its name, as in 'I (pA)'"
    if not tied and (rival := next(filter(_is_a_membrane, others), None)):
        return None, f"{current} could as well have been injected into {rival}"
    return current, ""


def _is_a_membrane(channel: Channel) -> bool:
    """Whether its level is a resting potential, and its unit or its name agrees."""
    if channel.objection():
        return False
    count, rests, varies, _ = _evidence(channel, "")
    return rests and varies and count > 1
