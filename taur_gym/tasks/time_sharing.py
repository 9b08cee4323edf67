"""`TimeSharing-v0`."""

from taur_gym.core.single_cell import SingleCellTask


class TimeSharing(SingleCellTask):
    """The paper's section III: split each frame among users whose channels are known exactly."""

    name = "TimeSharing-v0"
    observes_mean_snr = False  # its optimum needs no statistics
