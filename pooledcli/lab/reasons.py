"""Why each item is on the list to retest."""

from pooledcli.decoding.retests import SETTLED, in_silent_pools
from pooledcli.lab.analysis import Analysis


def reasons(analysis: Analysis) -> dict[int, str]:
    """For each item that is listed. Items may share a reason."""
    found, tests = analysis.found, analysis.tests
    if not found.retest:
        return {}
    shows = analysis.categories == [0, 1] and found.effects is None
    silent = in_silent_pools(tests.pools, tests.readings, analysis.readout) if shows else None

    def why(item: int) -> str:
        if found.status[item] == "untested":
            return "in no pool that has a result"
        if found.status[item] == "ambiguous":
            return "calls that fit every result differ on it"
        if found.confidence[item] >= SETTLED:
            return "its call rests on a fit or a result that is in doubt"
        if analysis.categories != [0, 1]:
            return "another category is possible"
        if found.calls[item]:
            return "called positive, but other items could explain its pools"
        if silent is not None and silent[item]:
            return "the pool that clears it may have failed"
        return "called negative, but it could be hidden in its pools"

    return {item: why(item) for item in found.retest}
