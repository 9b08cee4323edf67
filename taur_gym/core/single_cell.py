"""The base of every task in one cell: ours, and those that users write."""

import difflib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from taur_gym.channels.channel import Channel
from taur_gym.channels.replay import TraceChannel
from taur_gym.core.actions import Actions, PriorityActions, ShareActions, SlotActions
from taur_gym.core.cell_simulator import PeriodSimulator, SingleCellSimulator
from taur_gym.core.context import COHERENCE, CONCAVITY, FRAMES, Context, common_context
from taur_gym.core.dynamics import CheckedDynamics, Dynamics
from taur_gym.core.features import CAPACITY, DEMAND, MEAN_SNR, TIME_LEFT, Feature
from taur_gym.core.feedback import Feedback, snr_at
from taur_gym.core.keywords import ARGUMENTS, FADING_DEFAULTS, UTILITY_DEFAULTS
from taur_gym.core.layout import Layout
from taur_gym.core.stream import Chance, FrameStream
from taur_gym.core.task import Task
from taur_gym.rendering.bars import BarCharts, Panel, Scene, feature_panels, rate_panels
from taur_gym.support import checks, limits
from taur_gym.support.arrays import Arrays, Floats, capacity_of
from taur_gym.support.errors import InputError, users_code
from taur_gym.utility import LogUtility, for_simulation

_CHANNEL_DEFAULTS: dict[str, Any] = {
    "n_users": None,
    "mean_snr_db": 10.0,
    "shadowing_db": 0.0,
    "snr_gap_db": 8.2,
    **FADING_DEFAULTS,
    "trace": None,
    "trace_split": "all",
    "frames": None,
    "context": False,
    "action": "shares",
}
_QUANTILES = 1024
_FEATURE_RANGE = (-10.0, 10.0)
_TAKEN: tuple[str, ...] = (
    CAPACITY.name,
    MEAN_SNR.name,
    TIME_LEFT.name,
    CONCAVITY,
    COHERENCE,
    FRAMES,
)
_TAKEN += ("capacity", "subbands")
_ATTRIBUTES = ("utility", "channel", "keywords", "given", "dynamics", "replay", "fast_utility")
_OTHER_NAMES = {
    "reset": "start",
    **dict.fromkeys(("observation", "get_obs", "obs"), "observe"),
    "reward": "step",
    "oracle": "hindsight",
    "set_up": "setup",
}


class SingleCellTask(Task):
    """A scheduling problem in one cell. Subclass it, give it a `name`, and write what differs.

    As it stands it is the paper's: users always have data, and the reward is `Σ U(rate)`. A
    subclass gets the channels, traces, environments, scoring, training and every command.

    The methods take and return dicts of numpy arrays, for one environment, with the users along
    the first axis. A `frame` holds `capacity` in bit/s/Hz, the linear `snr`, and that frame's row
    of all that `draw` gave. In `step` it also holds `shares`, which sum to 1. Methods must keep
    nothing on `self` after `setup`, since one task serves many environments.

    Args:
        keywords: the environment's, which `gymnasium.make` and `evaluate` pass on.

    Examples:
        >>> import gymnasium as gym
        >>> class RootRate(SingleCellTask):
        ...     name = "my/RootRate-v0"
        ...
        ...     def step(self, state, frame):
        ...         return (frame["shares"] * frame["capacity"]) ** 0.5, state, {}
        ...
        ...     def hindsight(self, episode, shares):
        ...         import cvxpy
        ...
        ...         return cvxpy.sqrt(cvxpy.multiply(shares, episode["capacity"])), []
        >>> gym.make("my/RootRate-v0", n_users=3).action_space.shape
        (3,)
    """

    name: ClassVar[str]
    """The environment's id, with a namespace of your own and a version: `"my/Streaming-v0"`."""
    defaults: ClassVar[dict[str, Any]] = _CHANNEL_DEFAULTS
    """Your keywords with their defaults, and other defaults for the channel's. Each of yours
    becomes an attribute, checked against its default's type. Listing `utility` adds `concavity`
    and `alpha`, which set `self.utility`."""
    keyword_ranges: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """What a keyword may be: `(low, high)`, or the words to choose from."""
    per_user: ClassVar[Sequence[str]] = ()
    """Your keywords that take one number or one for each user. They become `[users]` arrays."""
    lists: ClassVar[Sequence[str]] = ()
    """Your keywords that take one number or a list of any length, such as one for each of some of
    the users. They become arrays, whose lengths `setup` checks."""
    tables: ClassVar[Sequence[str]] = ()
    """Your keywords that take None or a table of numbers: an array, or a `.npy` or CSV file. They
    become `[rows, columns]` arrays. Runs and results record a table's digest."""
    feature_ranges: Mapping[str, tuple[float, float]] = {}
    """The `(low, high)` of features in the observation space; by default −10 to 10."""
    pictured: ClassVar[Mapping[str, str]] = {}
    """The features that a rendering shows, each with a caption. By default the first two."""
    user_names: Sequence[str] = ()
    """What a rendering calls the users, unless a trace names them. Set it in `setup`."""
    batched: ClassVar[bool] = False
    """Whether `step`, `observe`, `backlog` and the rules take a first axis of environments. That
    is much faster than the loop that is run for them otherwise."""
    timed: ClassVar[bool] = False
    """Whether the episode's end is part of the problem. Then `time_left` is observed, and
    episodes end by termination."""
    relaxed: ClassVar[bool] = False
    """Whether `hindsight` is meant to allow more than `step` does."""
    groups: Any = None
    """Where the action divides the frame among groups such as slices: each user's group, from 0
    up. Shares and features then have a row for each group. Set it in `setup`."""
    decision_period: int = 1
    """The frames for which an action holds. A step's reward is then their mean, and the keyword
    `frames` counts steps."""
    n_users: int
    """The number of users."""

    _own_keywords: ClassVar[Sequence[str]] = ()
    _observes_mean_snr = True
    _draws_in_blocks = False

    def __init_subclass__(cls) -> None:
        own, inherited = vars(cls).get("defaults", {}), _merged(cls.__mro__[1:], "defaults")
        cls.defaults = inherited | (UTILITY_DEFAULTS if "utility" in own else {}) | own
        cls.keyword_ranges = _merged(cls.__mro__, "keyword_ranges")
        ours = _CHANNEL_DEFAULTS | (UTILITY_DEFAULTS if "utility" in cls.defaults else {})
        cls._own_keywords = [name for name in cls.defaults if name not in ours]
        if isinstance(cls.per_user, str):
            cls.per_user = (cls.per_user,)
        _check_methods(cls)
        for name in cls._own_keywords:
            is_taken = name in (*_ATTRIBUTES, *ARGUMENTS) or hasattr(cls, name)
            if is_taken and name not in ("decision_period", "rate_window"):
                raise InputError(
                    f"{cls.__name__}: the name {name!r} is taken. Rename that keyword."
                )
        for name in (*cls.keyword_ranges, *cls.per_user, *cls.lists, *cls.tables):
            checks.choice(f"keyword of {cls.__name__}", name, cls._own_keywords)
        super().__init_subclass__()

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        super().__init__(keywords)
        self._read_keywords()
        self.channel = self.make_channel()
        self.replay = self.channel if isinstance(self.channel, TraceChannel) else None
        frames = self.defaults["frames"] or 500
        self.frames = self.given.frames(frames, self.replay)
        with users_code(f"{type(self).__name__}.setup"):
            self.setup()
        self.decision_period = checks.whole(
            "decision_period", self.decision_period, 1, limits.MAX_PERIOD
        )
        self._pooling = None if self.groups is None else _pooling(self.groups, self.n_users)
        self.action = self.given.choice("action", *self.action_forms())
        if self.action == "priorities" and self.groups is not None:
            raise InputError("action='priorities' orders users, but this task serves groups.")
        # Again, since `setup` may have made an episode span more of a trace.
        self.frames = self.given.frames(frames, self.replay, self.lead_in, self.decision_period)
        self.dynamics = (Dynamics if self.is_built_in() else CheckedDynamics)(self)

    def setup(self) -> None:
        """Check the keywords against one another, and keep on `self` what follows from them."""

    def start(self) -> Arrays:
        """The state in which every episode begins: numbers and arrays, by name."""
        return {}

    def draw(self, rng: np.random.Generator, frames: int) -> Arrays:
        """All of an episode's chance besides the channel, such as arrivals.

        Args:
            rng: the only source of chance that a task may use.
            frames: the length of the episode.

        Returns:
            Arrays by name, each `[frames, ...]`.
        """
        return {}

    def observe(self, state: Arrays, frame: Arrays) -> Arrays:
        """What the agent sees of the coming frame, besides each user's capacity and mean SNR.

        Args:
            state: what `start` or the last `step` gave.
            frame: `capacity` in bit/s/Hz and the linear `snr`, each `[users]`, and what was drawn.

        Returns:
            Features by name, of about unit size: each `[users]`, `[users, ...]` or one number.
        """
        return {}

    def step(self, state: Arrays, frame: Arrays) -> tuple[Any, Arrays, Arrays]:
        """Play one frame.

        Args:
            state: what `start` or the last `step` gave.
            frame: as in `observe`, with the action's `shares`, `[users]`.

        Returns:
            The reward, as one number or as `[users]` parts that are summed; the next state; and
            measures by name, which go into `info` and into results. The measure `rates` is what
            each user received, in bit/s/Hz: by default `shares · capacity`.
        """
        rates = self.rates(frame)
        return self.fast_utility(rates), state, {"rates": rates}

    def backlog(self, state: Arrays, frame: Arrays) -> Any:
        """What each user could be sent in the coming frame, in bit/Hz; infinite for a full buffer.

        A task that defines it also takes `action="priorities"`.

        Args:
            state: what `start` or the last `step` gave.
            frame: as in `observe`.

        Returns:
            An array, `[users]`.
        """
        raise NotImplementedError

    def hindsight(self, episode: Arrays, shares: Any) -> tuple[Any, Sequence[Any]]:
        """The problem of a scheduler that knows the whole episode, in cvxpy. It scores 1.

        Args:
            episode: `capacity`, `snr` and all that `draw` gave, each `[frames, ...]`.
            shares: a cvxpy variable, `[frames, users]`, whose rows are kept from 0 up and at a
                sum of 1.

        Returns:
            A concave expression whose entries add up to the episode's total reward, and a list of
            constraints.
        """
        raise NotImplementedError

    def measures(self, means: Arrays) -> Mapping[str, float]:
        """The task's own figures in a result. By default, the mean of each measure of `step`
        that is one number, or one for each user.

        Args:
            means: each entry of `info`, averaged over all frames and episodes.
        """
        ours = (*self.chance, "shares", "rates", "utilities", "reward")
        return {k: v.mean() for k, v in means.items() if k not in ours and v.ndim < 2}

    def histograms(self, means: Arrays) -> Mapping[str, tuple[Any, Any]]:
        """What the report draws as a CDF: by the axis's label, values and how often each occurs.

        Args:
            means: each entry of `info`, averaged over all frames and episodes.
        """
        return {}

    def context(self) -> Context:
        """The settings that `context=True` shows as features: one number or `[users]` each."""
        context = common_context(self.utility, self.n_users, self.channel.frame_correlation)
        return context | ({FRAMES: np.log10(self.frames)} if self.timed else {})

    def default_users(self) -> int:
        """The number of users if no keyword tells it. It may use keywords that are not per user."""
        lists = (self.defaults[name] for name in ("mean_snr_db", *self.per_user))
        return self.defaults["n_users"] or next((len(v) for v in lists if np.ndim(v)), 8)

    def default_snr_db(self) -> Any:
        """Each user's mean SNR if `mean_snr_db` is not given. None is evenly from 0 to 20 dB."""
        return self.defaults["mean_snr_db"]

    @cached_property
    def mean_capacity(self) -> Floats:
        """Each user's capacity in bit/s/Hz, averaged over the fading and without shadowing."""
        channel, ranks = self.channel, (np.arange(_QUANTILES)[:, None] + 0.5) / _QUANTILES
        gains = channel.quantile(ranks) if channel.model else channel.typical_gains
        snr = snr_at(channel.mean_snr[None], gains[:, None])
        return capacity_of(snr).mean(axis=(0, 1))

    def _read_keywords(self) -> None:
        given, ranges = self.given, self.keyword_ranges
        for name in self._own_keywords:
            if name in self.tables:
                setattr(self, name, given.table(name, ranges.get(name)))
            elif name in self.lists:
                setattr(self, name, given.numbers(name, ranges.get(name)))
            elif name not in self.per_user:
                setattr(self, name, given.typed(name, ranges.get(name)))
        of_utility = ["concavity"] if "utility" in self.defaults else []
        lists = ("mean_snr_db", *of_utility, *self.per_user)
        self.n_users = given.n_users(self.default_users(), lists)
        for name in self.per_user:
            setattr(self, name, given.for_each_user(name, self.n_users, ranges.get(name)))
        given.defaults = {**self.defaults, "mean_snr_db": self.default_snr_db()}
        self.utility = given.utility(self.n_users) if "utility" in self.defaults else LogUtility()
        self.fast_utility = for_simulation(self.utility)
        self.shadowing_db = given.number("shadowing_db", 0, 30)

    @classmethod
    def defines(cls, method: str) -> bool:
        """Internal: whether it has its own `method`."""
        return getattr(cls, method) is not getattr(SingleCellTask, method)

    @classmethod
    def action_forms(cls) -> tuple[str, ...]:
        """Internal."""
        return ("shares", "user", "priorities") if cls.defines("backlog") else ("shares", "user")

    @cached_property
    def in_shares(self) -> Task:
        return self.changed(action="shares") if self.action in ("user", "priorities") else self

    @property
    def n_shares(self) -> int:
        """Internal: the users, or the groups, among whom a frame is divided."""
        return self.n_users if self._pooling is None else self._pooling.shape[1]

    def by_share(self, values: Floats) -> Floats:
        """Internal: `[envs, users, ...]` values as their means over any groups."""
        if self._pooling is None:
            return values
        return np.moveaxis(np.moveaxis(values, 1, -1) @ self._pooling, -1, 1)

    def rates(self, frame: Arrays) -> Floats:
        """Internal: what the shares of `frame` could carry. A group's users split its share."""
        if self._pooling is None:
            return frame["shares"] * frame["capacity"]
        return frame["shares"] @ self._pooling.T * frame["capacity"]

    def make_channel(self) -> Channel:
        """Internal."""
        return self.given.flat_channel(self.n_users)

    def feedback(self, n_envs: int) -> Feedback:
        """Internal."""
        return Feedback()

    def actions(self) -> Actions:
        """Internal."""
        if self.action == "user":
            return SlotActions(self.n_shares, 1)
        return (ShareActions if self.action == "shares" else PriorityActions)(self.n_shares)

    def panels(self, mean_snr: Floats) -> list[Panel]:
        """Internal: what a picture shows."""
        panels = rate_panels(mean_snr)
        if self.groups is not None:
            panels[1] = panels[1]._replace(name="group's share", top=1.0)
        return [*panels, *feature_panels(self.own_features, self.pictured)]

    @property
    def window(self) -> int:
        return self.frames * self.decision_period + self.lead_in

    @property
    def frame_values(self) -> int:
        return super().frame_values * self.decision_period

    @property
    def chance(self) -> tuple[str, ...]:
        return ("snr", *self.example_chance)

    @cached_property
    def example_chance(self) -> Arrays:
        """Internal: one frame of what `draw` gives."""
        frames = 1 if self._draws_in_blocks else self.frames * self.decision_period
        if self.defines("draw") and frames * self.n_users > limits.MAX_DRAWN_VALUES:
            raise InputError(
                f"{self.name} draws whole episodes, so frames times users may be at most "
                f"{limits.MAX_DRAWN_VALUES:,}, not {frames * self.n_users:,}. Use fewer frames."
            )
        drawn = self.dynamics.draw(np.random.default_rng(0), frames)
        return {name: np.array(values[0]) for name, values in drawn.items()}

    @cached_property
    def own_features(self) -> list[Feature]:
        """Internal: what `observe` gives."""
        frame = {name: values[None] for name, values in self.example_chance.items()}
        frame |= dict.fromkeys(("snr", "capacity"), np.ones((1, *self.channel.shape)))
        features = []
        for name, values in self.dynamics.observe(self.dynamics.start(1), frame).items():
            if name in _TAKEN or (name == DEMAND.name and self.defines("backlog")):
                raise InputError(f"{self.name}: the feature {name!r} is one of ours. Rename yours.")
            feature = Feature(name, *self.feature_ranges.get(name, _FEATURE_RANGE))
            features.append(feature.along(name, values.shape[2]) if values.ndim > 2 else feature)
        return features

    @cached_property
    def layout(self) -> Layout:  # type: ignore[override]
        columns = [*self.feedback(0).features, *self.own_features]
        if self.action == "priorities":
            columns.append(DEMAND)
        if self.timed:
            columns.append(TIME_LEFT)
        if self._observes_mean_snr and MEAN_SNR not in columns:
            columns.append(MEAN_SNR)
        fixed = [(name, self.by_share(v[None])[0]) for name, v in self.parameters(self.n_users)]
        return Layout(self.n_shares, columns, self.actions(), fixed)

    def sizes(self) -> dict[str, tuple[int, int]]:
        sizes = super().sizes()
        state = sum(values.size for values in self.dynamics.start(1).values())
        sizes["the values of the task's state"] = state, limits.MAX_STATE_VALUES
        if not self._draws_in_blocks:
            drawn = self.window * sum(values.size for values in self.example_chance.values())
            sizes["the values drawn for an episode"] = drawn, limits.MAX_DRAWN_VALUES
        return sizes

    def simulator(self, n_envs: int) -> SingleCellSimulator:
        chance = Chance(self.dynamics.draw, self.example_chance, self._draws_in_blocks)
        stream = FrameStream(
            n_envs,
            self.frames * self.decision_period,
            self.channel,
            self.feedback(n_envs),
            shadowing_db=self.shadowing_db,
            lead_in=self.lead_in,
            chance=chance if chance.example else None,
        )
        return (PeriodSimulator if self.decision_period > 1 else SingleCellSimulator)(self, stream)

    def scene(self, simulator: SingleCellSimulator, row: int) -> Scene:
        users = self.replay.trace.users if self.replay else self.user_names or range(self.n_users)
        panels = self.panels(simulator.stream.mean_snr[row])
        return BarCharts.of(self.name, users, panels, simulator, row, self.layout, self.groups)


def _check_methods(kind: type[SingleCellTask]) -> None:
    """A method under the name that another library has for it would be ignored in silence."""
    if "__init__" in vars(kind):
        raise InputError(
            f"{kind.__name__} has its own __init__. Put its keywords in defaults, and the rest in "
            "setup."
        )
    for name, member in vars(kind).items():
        nearest = difflib.get_close_matches(name, [*_OTHER_NAMES.values()], 1, 0.85)
        meant = _OTHER_NAMES.get(name.lstrip("_"), nearest[0] if nearest else None)
        if meant and callable(member) and not hasattr(member, "rule") and not kind.defines(meant):
            raise InputError(f"{kind.__name__}.{name} would never be called. Did you mean {meant}?")


def _merged(kinds: Sequence[type], attribute: str) -> dict[str, Any]:
    """The dicts that `kinds` have of their own, with the earlier ones on top."""
    return {k: v for kind in reversed(kinds) for k, v in vars(kind).get(attribute, {}).items()}


def _pooling(groups: Any, n_users: int) -> Floats:
    """`[users, groups]`: each user's weight in the mean over its group."""
    numbers = np.asarray(groups)
    used = np.unique(numbers)
    is_whole = numbers.dtype.kind in "iu" and np.array_equal(used, np.arange(len(used)))
    if numbers.shape != (n_users,) or not is_whole:
        raise InputError(
            f"groups must give each of {n_users} users a group, numbered from 0 with none left "
            f"empty, not {groups!r}."
        )
    members = numbers[:, None] == used
    return members / members.sum(axis=0)
