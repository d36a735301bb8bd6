"""What a filter records of the risk, in every lane."""

from typing import NamedTuple

from mspllar.core.hidden.log_means import RISK_WIDTH
from mspllar.core.lanes import LaneArray, bundle, lane_arrays
from mspllar.core.observations import Observations


@bundle
class Track(NamedTuple):
    end: LaneArray  # the state in the period after the last
    # By period, given earlier counts:
    mean: LaneArray
    variance: LaneArray
    # Of a risk that jumps, given the period's own count too:
    later_mean: LaneArray
    later_variance: LaneArray
    jumped: LaneArray  # the chance of a lasting jump


def new_track(observations: Observations) -> Track:
    return Track(**lane_arrays(dict.fromkeys(Track._fields, (len(observations.seen),)) | {"end": (5,)}, RISK_WIDTH))
