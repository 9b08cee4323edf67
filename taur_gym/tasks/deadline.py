"""`Deadline-v0`. It uses nothing but the public way to define a task."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taur_gym.core.single_cell import SingleCellTask
from taur_gym.support.errors import InputError

Floats = NDArray[np.float64]
Arrays = dict[str, Any]

GRACE = 1e-5
"""Of a frame: a packet that needs no more is whole. It covers the rounding of float32 actions."""
_GROUP, _MOST_USERS, _MOST_PLACES = 4, 4096, 2**18
_LONGEST_SILENCE = 4.0
_CLASS = ("packet", "arrival", "deadline", "worth", "burst")


class Deadline(SingleCellTask):
    """Deliver packets before their deadlines, beside users who always have data.

    The packet users come first. In a frame, packets arrive, the oldest bits are sent, and then the
    packets whose last frame it was expire. `packet`, `arrival`, `deadline`, `worth` and `burst`
    take one number, or one for each packet user.

    Observation:
        Each user's `sqrt_capacity`; its packets `waiting` with 0, 1, … frames left after this one;
        `head_rest`, the unsent part of the oldest, and `head_age`, its age over the deadline;
        `silence`, the frames since the last arrival times `arrival`, up to 4; its class, as
        `full_buffer`, `arrival`, and the common logarithms `log_packet`, `log_deadline` and
        `log_bit_worth`; and `mean_snr`.

    Action:
        A number for each user's share. With `action="priorities"`, its place in the order of
        service, the highest first. With `action="user"`, the one user to serve.

    Reward:
        `worth` for each packet that is whole in time, and each full-buffer user's rate over its
        mean capacity.

    Info:
        Also each user's packets that were `arrivals`, `delivered` and `missed`, and the bit/Hz that
        `expired` and that are left as `backlog`. `delays`, `[users, longest deadline]`, counts the
        packets that were delivered after 1, 2, … frames. `utilities` is each user's reward.

    End:
        By truncation, after `frames` frames.

    Keyword Args:
        packet_users: The users who get packets.
        full_buffer_users: The users who always have data. Where the number of all users is given, a
            kind that is left out gets the rest, or each gets half.
        packet: The size of a packet, in bit/Hz.
        arrival: The part of the frames in which a user gets a packet.
        deadline: The frames in which a packet may be sent, counting the one in which it arrives.
        worth: What a packet earns if it is whole in time.
        traffic: `"random"` draws each frame by itself, `"periodic"` sends every `1 / arrival`
            frames, and `"bursty"` sends in every frame of a burst.
        burst: The mean length of a burst in frames, for `traffic="bursty"`.
        arrivals: Your own whole numbers of packets, `[frames, packet users]`, as an array or as a
            `.npy` or CSV file. It replaces `arrival` and `traffic`.
        mean_snr_db (-200 to 200): The mean SNR in dB, before the gap: one number, or one for each
            user. With `None`, the users of each kind lie evenly from 5 to 20 dB.
    """

    name = "Deadline-v0"
    defaults = {
        "packet_users": None,
        "full_buffer_users": None,
        "packet": 0.5,
        "arrival": 0.6,
        "deadline": 5,
        "worth": 4.0,
        "traffic": "random",
        "burst": 10.0,
        "arrivals": None,
        "mean_snr_db": None,
        "correlation": 0.9,
        "frames": 200,
    }
    keyword_ranges = {
        "packet_users": (0, _MOST_USERS),
        "full_buffer_users": (0, _MOST_USERS),
        "packet": (1e-3, 1e3),
        "arrival": (0, 1),
        "deadline": (1, 1000),
        "worth": (1e-3, 1e4),
        "traffic": ("random", "periodic", "bursty"),
        "burst": (1, 1e6),
        "arrivals": (0, 1000),
    }
    lists = _CLASS
    tables = ("arrivals",)
    pictured = {
        "waiting": "packets: red expire next, yellow have longest",
        "head_age": "the oldest packet's, as a part of its deadline",
    }
    batched = relaxed = True

    packet_users: int
    full_buffer_users: int
    traffic: str
    arrivals: Floats | None
    # After `setup` these have a value for every user. Full-buffer users have an `arrival` of 0.
    packet: Floats
    arrival: Floats
    deadline: Any
    worth: Floats
    burst: Floats

    def default_users(self) -> int:
        return sum(_GROUP if count is None else count for count in self._counts())

    def default_snr_db(self) -> Floats:
        return np.hstack([np.linspace(5, 20, n) if n != 1 else 12.5 for n in self._split()])

    def setup(self) -> None:
        self.packet_users, self.full_buffer_users = self._split()
        self._check_traffic()
        if self.arrivals is not None:
            self.arrival = self.arrivals.mean(axis=0)
        for name, otherwise in zip(_CLASS, (1.0, 0.0, 1.0, 1.0, 1.0), strict=True):
            values = np.full(self.n_users, otherwise)
            values[: self.packet_users] = getattr(self, name)
            setattr(self, name, values)
        self.deadline = self.deadline.astype(np.int64)
        self.places = int(self.deadline.max())
        """In each user's queue: one for each number of frames that a packet may have left."""
        if self.n_users * self.places > _MOST_PLACES:
            raise InputError(
                f"Users times the longest deadline is {self.n_users * self.places:,}, past the "
                f"limit of {_MOST_PLACES:,}. Use fewer users, or longer frames."
            )
        self.full_buffer = np.arange(self.n_users) >= self.packet_users
        self._users, self._newest = np.arange(self.n_users), self.deadline - 1
        # A packet in place k is deadline − k frames old. Places past a user's deadline stay empty.
        self._by_age = (self._newest[:, None] - np.arange(self.places)) % self.places
        self.user_names = [f"p{user}" for user in range(self.packet_users)]
        self.user_names += [f"f{user}" for user in range(self.full_buffer_users)]
        most = 1.0 if self.arrivals is None else max(float(self.arrivals.max()), 1.0)
        self.feature_ranges = {
            **dict.fromkeys(("head_rest", "head_age", "full_buffer"), (0, 1)),
            **dict.fromkeys(("waiting", "arrival"), (0, most)),
            "silence": (0, _LONGEST_SILENCE),
        }

    @cached_property
    def bit_worth(self) -> Floats:
        """What a bit/Hz earns for each user, if it is part of a timely packet or a full buffer."""
        per_rate = 1 / np.maximum(self.mean_capacity, 1e-9)
        return np.where(self.full_buffer, per_rate, self.worth / self.packet)

    def start(self) -> Arrays:
        """`packets[user, k]` have k + 1 frames left. `sent` is the part of the oldest that is."""
        zeros = np.zeros(self.n_users)
        return {"packets": np.zeros((self.n_users, self.places)), "sent": zeros, "silent": zeros}

    def draw(self, rng: np.random.Generator, frames: int) -> Arrays:
        users, packets = self.packet_users, np.zeros((frames, self.n_users))
        mean = self.arrival[:users]
        if self.arrivals is not None:
            first = rng.integers(max(len(self.arrivals) - frames, 0) + 1)
            packets[:, :users] = self.arrivals.take(first + np.arange(frames), 0, mode="wrap")
        elif self.traffic == "periodic":
            due = np.floor(rng.random(users) + np.arange(frames + 1)[:, None] * mean)
            packets[:, :users] = np.minimum(np.diff(due, axis=0), 1)
        elif self.traffic == "bursty":
            packets[:, :users] = _on_and_off(rng.random((frames, users)), mean, self.burst[:users])
        else:
            packets[:, :users] = rng.random((frames, users)) < mean
        return {"arrivals": packets}

    def observe(self, state: Arrays, frame: Arrays) -> Arrays:
        waiting = self._queue(state, frame)
        head = (waiting > 0).argmax(axis=2)
        at_head = np.arange(len(head))[:, None], self._users, head
        has_packets = waiting[at_head] > 0
        waiting[at_head] -= state["sent"]
        silent = np.where(frame["arrivals"] > 0, 0, state["silent"] + 1)
        fixed = {
            "full_buffer": self.full_buffer,
            "arrival": self.arrival,
            "log_packet": np.log10(self.packet),
            "log_deadline": np.log10(self.deadline),
            "log_bit_worth": np.log10(self.bit_worth),
        }
        return {
            "waiting": waiting,
            "head_rest": has_packets * (1 - state["sent"]),
            "head_age": has_packets * (1 - head / self.deadline),
            "silence": np.minimum(silent * self.arrival, _LONGEST_SILENCE),
            **{name: np.broadcast_to(values, head.shape) for name, values in fixed.items()},
        }

    def backlog(self, state: Arrays, frame: Arrays) -> Floats:
        packets = state["packets"].sum(axis=2) + frame["arrivals"] - state["sent"]
        return np.where(self.full_buffer, np.inf, packets * self.packet)

    def step(self, state: Arrays, frame: Arrays) -> tuple[Floats, Arrays, Arrays]:
        queue, offered = self._queue(state, frame), frame["shares"] * frame["capacity"]
        up_to = queue.cumsum(axis=2)
        count, progress = up_to[..., -1], state["sent"] + offered / self.packet
        grace = GRACE * np.minimum(frame["capacity"] / self.packet, 0.5 / GRACE)
        whole = np.minimum(np.floor(progress + grace), count)
        sent = np.where(whole < count, np.maximum(progress - whole, 0), 0)
        left = np.clip(up_to - whole[..., None], 0, queue)
        missed, packets = left[..., 0], np.zeros(queue.shape)
        packets[..., :-1] = left[..., 1:]
        kept = np.where(missed > 0, 0, sent)
        rates = np.where(self.full_buffer, offered, (whole + sent - state["sent"]) * self.packet)
        silent = np.where(frame["arrivals"] > 0, 0, state["silent"] + 1)
        measures = {
            "rates": rates,
            "delivered": whole,
            "missed": missed,
            "delays": (queue - left)[:, self._users[:, None], self._by_age],
            "expired": (missed - sent + kept) * self.packet,
            "backlog": (count - whole - missed - kept) * self.packet,
        }
        reward = np.where(self.full_buffer, rates * self.bit_worth, whole * self.worth)
        return reward, {"packets": packets, "sent": kept, "silent": silent}, measures

    def hindsight(self, episode: Arrays, shares: Any) -> tuple[Any, list[Any]]:
        """Every timely bit counts, whether or not its packet is ever whole."""
        import cvxpy as cp

        capacity, frames, bit_worth = episode["capacity"], shares.shape[0], self.bit_worth
        earned = cp.sum(cp.multiply(shares, capacity * bit_worth * self.full_buffer))
        constraints = []
        for user in range(self.packet_users):
            # What is sent in each frame of the packets of each age, and which frame brought them.
            ages = min(self.deadline[user], frames)
            sent = cp.Variable((frames + ages, ages), nonneg=True)
            of_arrival = sum(sent[age : age + frames, age] for age in range(ages))
            constraints += [
                cp.sum(sent[:frames], axis=1)
                <= cp.multiply(shares[:, user] + GRACE, capacity[:, user]),
                of_arrival <= episode["arrivals"][:, user] * self.packet[user],
                sent[frames:] == 0,
            ]
            earned += bit_worth[user] * cp.sum(of_arrival)
        return earned, constraints

    def measures(self, means: Arrays) -> Mapping[str, float]:
        figures = {}
        if self.full_buffer_users:
            figures["full_buffer_throughput"] = means["rates"][self.full_buffer].sum()
        for number, users in self._groups().items():
            prefix = "" if number is None else f"class_{number}_"
            delays, missed = means["delays"][users].sum(axis=0), means["missed"][users].sum()
            if ended := missed + delays.sum():
                figures[f"{prefix}missed_share"] = missed / ended
            if delays.any():
                part, frames = delays / delays.sum(), 1 + np.arange(self.places)
                figures[f"{prefix}mean_delay"] = part @ frames
                figures[f"{prefix}p99_delay"] = frames[np.argmax(part.cumsum() >= 0.99 - 1e-12)]
        return figures

    def histograms(self, means: Arrays) -> Mapping[str, tuple[Any, Any]]:
        found = {}
        for number, users in self._groups().items():
            longest = self.deadline[users].max()
            counts = [*means["delays"][users, :longest].sum(axis=0), means["missed"][users].sum()]
            whose = "of a packet" if number is None else f"in class {number}"
            label = f"delay {whose} (frames; {longest + 1} is a miss)"
            found[label] = 1 + np.arange(longest + 1), counts
        return found

    def context(self) -> Arrays:
        is_drawn = self.arrivals is None and not self.full_buffer.all()
        burst = self.burst if is_drawn and self.traffic == "bursty" else 1.0
        periodic = float(is_drawn and self.traffic == "periodic")
        return super().context() | {"periodic": periodic, "log_burst": np.log10(burst)}

    def _queue(self, state: Arrays, frame: Arrays) -> Floats:
        """The packets with the frame's arrivals, `[envs, users, places]`."""
        queue = state["packets"].copy()
        queue[:, self._users, self._newest] = frame["arrivals"]
        return queue

    def _groups(self) -> dict[int | None, list[int]]:
        """All packet users under None, and if they differ, each class under its number."""
        classes: dict[tuple[float, ...], list[int]] = {}
        # A table's means differ by chance, so there they make no classes.
        names = [name for name in _CLASS if name != "arrival" or self.arrivals is None]
        for user in range(self.packet_users):
            classes.setdefault(tuple(getattr(self, name)[user] for name in names), []).append(user)
        groups: dict[int | None, list[int]] = {None: [*range(self.packet_users)]} if classes else {}
        if len(classes) > 1:
            groups.update(enumerate(classes.values()))
        return groups

    def _counts(self) -> tuple[int | None, int | None]:
        """The users of each kind, where a keyword tells them."""
        counts = {name: len(getattr(self, name)) for name in _CLASS if getattr(self, name).ndim}
        if self.arrivals is not None:
            counts["arrivals"] = self.arrivals.shape[1]
        if self.packet_users is not None:
            counts["packet_users"] = self.packet_users
        if len(set(counts.values())) > 1:
            found = ", ".join(f"{name} gives {count}" for name, count in counts.items())
            raise InputError(f"The settings disagree on the number of packet users: {found}.")
        return next(iter(counts.values()), None), self.full_buffer_users

    def _split(self) -> tuple[int, int]:
        """`n_users` in the two kinds. A kind that is left open gets the rest, or each gets half."""
        packets, full = self._counts()
        if packets is None:
            packets = (self.n_users + 1) // 2 if full is None else max(self.n_users - full, 0)
        if full is None:
            full = max(self.n_users - packets, 0)
        if packets + full != self.n_users:
            raise InputError(
                f"{packets} packet users and {full} full-buffer users are not the {self.n_users} "
                "users that the trace, n_users or mean_snr_db gives."
            )
        return packets, full

    def _check_traffic(self) -> None:
        unused = dict.fromkeys(
            ("burst",) if self.traffic != "bursty" else (), "unless traffic='bursty'"
        )
        if self.arrivals is not None:
            unused |= dict.fromkeys(("arrival", "traffic", "burst"), "beside a table of arrivals")
        for name, why in unused.items():
            if np.any(getattr(self, name) != self.defaults[name]):
                raise InputError(f"{name} has no effect {why}: leave it out.")
        for name, unit in (("deadline", "frames"), ("arrivals", "packets")):
            if (values := getattr(self, name)) is not None and (parts := values % 1 > 0).any():
                raise InputError(f"{name} counts whole {unit}, but has {values[parts][0]:g}.")
        most = self.burst / (self.burst + 1)
        if self.traffic == "bursty" and np.any(self.arrival > most + 1e-12):
            raise InputError(
                "A pause lasts at least a frame, so with traffic='bursty', arrival may be at most "
                "burst / (burst + 1). Lower arrival, or lengthen burst."
            )


def _on_and_off(luck: Floats, mean: Floats, burst: Floats) -> NDArray[np.bool_]:
    """Markov chains that are on in a part `mean` of the frames, for `burst` in a row on average."""
    stays, starts = luck >= 1 / burst, luck < mean / (1 - mean) / burst
    on = np.empty(luck.shape, np.bool_)
    on[0] = luck[0] < mean
    for frame in range(1, len(luck)):
        on[frame] = np.where(on[frame - 1], stays[frame], starts[frame])
    return on
