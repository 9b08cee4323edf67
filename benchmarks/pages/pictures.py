"""`python -m benchmarks.pages.pictures`: the picture on each task's page, from one episode."""

import io
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.pages import ROOT
from taur_baselines import make_policy
from taur_baselines.rollout import Trajectory
from taur_gym.envs.single import CellEnv
from taur_gym.support.arrays import Floats, capacity_of
from taur_gym.support.files import write_atomically

COLOURS = ("#2563eb", "#d97706", "#059669", "#9333ea")
GREY = "#9ca3af"


def played(task: str, rule: str, frames: int = 40, **keywords: Any) -> Trajectory:
    """Each frame's info, true `capacity` and observed features, as `[frames, users]`."""
    keywords.setdefault("n_users", 3)
    env = CellEnv(task, frames=frames, **keywords)
    policy, observation, state, rows = make_policy(rule, env), env.reset(seed=1)[0], None, []
    for _ in range(frames):
        seen = dict(zip(env.features, observation.reshape(env.n_users, -1).T, strict=True))
        action, state = policy.predict(observation, state)
        observation, _, _, _, info = env.step(action)
        rows.append(seen | info | {"capacity": capacity_of(info["snr"])})
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def lines(axes: Axes, title: str, values: Floats) -> None:
    """A line for each user."""
    for user, line in enumerate(values.T):
        axes.plot(line, color=COLOURS[user], linewidth=1.3)
    axes.set(title=title, xlim=(0, len(values) - 1), ylim=(0, None))


def shares(axes: Axes, title: str, episode: Trajectory) -> None:
    """Each frame as a bar, split between the users."""
    split = np.vstack([episode["shares"], episode["shares"][-1]]).T
    axes.stackplot(range(split.shape[1]), split, colors=COLOURS, step="post", linewidth=0)
    axes.set(title=title, xlim=(0, split.shape[1] - 1), ylim=(0, 1))


def reports(axes: Axes, episode: Trajectory) -> None:
    """The first user's true capacity, and what the agent is told of it."""
    axes.plot(episode["capacity"][:, 0], color=GREY, label="true")
    reported = episode["sqrt_capacity"][:, 0] ** 2
    axes.plot(reported, color=COLOURS[0], drawstyle="steps-mid", label="reported")
    axes.set(title="capacity of user 0, bit/s/Hz", ylim=(0, 1.3 * axes.get_ylim()[1]))
    axes.legend(ncols=2, frameon=False, loc="upper center")


def time_sharing(left: Axes, middle: Axes, right: Axes) -> None:
    best, fair = (played("TimeSharing-v0", rule, correlation=0.9) for rule in ("ts", "pf"))
    lines(left, "capacity, bit/s/Hz", best["capacity"])
    shares(middle, "shares under ts, the optimum", best)
    shares(right, "shares under pf", fair)


def power_control(left: Axes, middle: Axes, right: Axes) -> None:
    episode = played("PowerControl-v0", "jtpc", correlation=0.9)
    lines(left, "capacity at nominal power, bit/s/Hz", episode["capacity"])
    lines(middle, "energy spent under jtpc", episode["shares"] * episode["power"])
    lines(right, "energy left, part of the budget", episode["energy_left"])


def quantized(left: Axes, middle: Axes, right: Axes) -> None:
    coarse = played("Quantized-v0", "qtsl", correlation=0.9)
    reports(left, coarse)
    shares(middle, "8 slots under qtsl", coarse)
    shares(right, "exact feedback, any shares", played("TimeSharing-v0", "ts", correlation=0.9))


def max_min(left: Axes, middle: Axes, right: Axes) -> None:
    best, fair = (played("MaxMin-v0", rule, 100) for rule in ("ts", "tumm"))
    lines(left, "capacity, bit/s/Hz", best["capacity"])
    lines(middle, "cumulative utility under ts", best["utilities"].cumsum(axis=0))
    lines(right, "cumulative utility under tumm", fair["utilities"].cumsum(axis=0))
    right.set_ylim(middle.get_ylim())


def delayed_feedback(left: Axes, middle: Axes, right: Axes) -> None:
    trusting, hedged = (played("DelayedFeedback-v0", rule) for rule in ("ts", "bayes"))
    reports(left, hedged)
    shares(middle, "shares under ts, which trusts reports", trusting)
    shares(right, "shares under bayes, the optimum", hedged)


def queued(left: Axes, middle: Axes, right: Axes) -> None:
    hasty, patient = (played("Queued-v0", rule, n_users=8) for rule in ("myopic", "lookahead"))
    lines(left, "arrivals of 3 of 8 users, bit/Hz", hasty["arrivals"][:, :3])
    lines(middle, "rates under myopic, bit/s/Hz", hasty["rates"][:, :3])
    lines(right, "rates under lookahead", patient["rates"][:, :3])
    right.set_ylim(middle.get_ylim())


def png(draw: Callable[[Axes, Axes, Axes], None]) -> bytes:
    """Three panels side by side, in few colours so that the file is small."""
    with matplotlib.rc_context({"font.size": 9, "axes.titlesize": 9.5}):
        matplotlib.rc("axes.spines", top=False, right=False)
        figure = Figure((8.4, 2.1), dpi=130, layout="constrained")
        draw(*figure.subplots(1, 3, subplot_kw={"xlabel": "frame"}))
        figure.savefig(full := io.BytesIO(), format="png")
    few = Image.open(full).convert("RGB").quantize(48, Image.Quantize.MAXCOVERAGE)
    few.save(small := io.BytesIO(), "png", optimize=True)
    return small.getvalue()


if __name__ == "__main__":
    for draw in (time_sharing, power_control, quantized, max_min, delayed_feedback, queued):
        write_atomically(ROOT / f"docs/images/{draw.__name__.replace('_', '-')}.png", png(draw))
