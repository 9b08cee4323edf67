"""`DelayedFeedback-v0` is scored against the best split in expectation."""

from functools import partial
from typing import Any

from numpy.typing import NDArray

from taur_baselines.policies.base import Batch, Memory, Policy
from taur_baselines.policies.classic import FLAT_CELL
from taur_baselines.tasks.base import SEES_TRUTH, Baselines, Reference
from taur_baselines.tasks.delayed_feedback.bayes import delayed_shares, expected_utility
from taur_baselines.tasks.time_sharing import best_split
from taur_gym.channels.fading import Rayleigh
from taur_gym.core.features import MEAN_SNR
from taur_gym.support.arrays import snr_of
from taur_gym.tasks.delayed_feedback import DelayedFeedback


class Bayes(Policy[DelayedFeedback]):
    """Time sharing on the expected utility given the stale report, as if fading were Rayleigh."""

    def __init__(self, task: DelayedFeedback) -> None:
        super().__init__(task)
        delay, channel = task.delay, task.channel
        if channel.model:
            self._correlation = channel.model.correlation**delay
        else:  # Rayleigh power gains correlate as the square of the complex gains
            self._correlation = channel.gain_correlation(delay) ** 0.5

    def act(self, batch: Batch, memory: Memory) -> NDArray[Any]:
        reported, mean = snr_of(self.capacity(batch)), self.layout.read(batch, MEAN_SNR)
        law = reported, mean, self.utility, self._correlation
        if self.sets_shares:
            return self.play(delayed_shares(*law))
        return self.play(self.by_gain(expected_utility(*law), reported.shape))


class DelayedFeedbackBaselines(Baselines[DelayedFeedback], of=DelayedFeedback):
    rules = {"bayes": Bayes} | FLAT_CELL
    best_pick = "bayes"

    def reference(self) -> Reference:
        if not self.task.delay:
            return Reference("TS", "optimum", partial(best_split, self.utility))
        if isinstance(self.task.channel.model, Rayleigh):
            return Reference.in_expectation("Bayes", "bayes", self.utility)
        caveat = f"The best policy is known only for Gauss-Markov Rayleigh fading. {SEES_TRUTH}"
        return Reference(
            "TS with perfect feedback", "bound", partial(best_split, self.utility), caveat
        )
