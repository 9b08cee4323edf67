"""A rule of your own, beside proportional fair.

From this folder, `taur eval --policy own_policy:act --policy pf` does the same.
"""

import numpy as np
from numpy.typing import NDArray

from taur_baselines import evaluate


def act(observation: NDArray[np.float32]) -> NDArray[np.float32]:
    """Shares in proportion to the one feature of TimeSharing-v0, the square root of capacity."""
    return 2 * observation / observation.max() - 1


if __name__ == "__main__":
    ours, theirs = evaluate(act, "TimeSharing-v0"), evaluate("pf", "TimeSharing-v0")
    lead, interval = ours.lead_over(theirs)
    print(f"score {ours.score:.3f}, ahead of pf by {lead:.2f}, 95% interval {interval}")
