"""A model of the cameras that stand and of those that could: where a choice among them is annealed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edgecov.camera.pose import Angles
from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.model import affordable_detail
from edgecov.solvers.budget import now
from edgecov.solvers.placing.options import Option
from edgecov.solvers.poses import moves
from edgecov.solvers.poses.space import PoseSpace
from edgecov.solvers.poses.views import PoseState, put_all
from edgecov.solvers.request import Request
from edgecov.solvers.search_space import Poses, Problem
from edgecov.solvers.tours.rounds import OFF
from edgecov.solvers.tuning import PLACES

_NEAR = 64  # options that each one lists as moves
_BATCH = 48  # options priced at a time by the greedy choice
_TRIES = 4  # tilts and zooms tried on each
_AMPLE_UNSEEN = 0.16
_TOLL_STEP = 1.08
NOTHING = 1e-7  # of the site's weight


class Choice(NamedTuple):
    """The options taken, and rows of azimuth, tilt and fov: the site's cameras, then those."""

    options: list[Option]
    poses: Floats

    def request(self, standing: Request, names: Sequence[str] | None = None) -> Request:
        """With the options among the site's cameras, free to turn, and all at these poses."""
        request = with_options(standing, self.options, names)
        poses = zip(request.site.cameras, self.poses.tolist(), strict=True)
        return replace(request, stops={camera.id: (Angles(*pose),) for camera, pose in poses})


def with_options(request: Request, options: Sequence[Option], names: Sequence[str] | None = None) -> Request:
    names = names or [f"\0{number}" for number in range(len(options))]
    site = replace(request.site, cameras=[*request.site.cameras, *map(Option.camera, options, names)])
    return replace(
        request, site=site, movable=None if request.movable is None else {*request.movable, *names}
    )


@dataclass(frozen=True)
class Setup:
    """What every stage of one search shares."""

    request: Request  # for the cameras that stay, whatever is chosen
    total: float  # the site's weight
    priced: bool  # options cost what their kind says, and not 1 each
    random: np.random.Generator

    def cost(self, option: Option) -> float:
        return option.kind.cost or 1.0 if self.priced else 1.0


class PlacingSpace(PoseSpace):
    """`options` begin with those of `choice`. There are `slots` for new cameras, to cost `funds` in all."""

    tries = 5  # since most other places are hopeless

    def __init__(
        self,
        setup: Setup,
        choice: Choice,
        options: Sequence[Option],
        slots: int,
        detail: float,
        credit: float = 0.0,
        least_bins: float = 0.0,
    ) -> None:
        request, standing = with_options(setup.request, options), len(setup.request.site.cameras)
        scene = request.scene()
        mounts, azimuths = np.argsort(scene.owner), np.zeros(len(scene.owner))  # the first is by camera
        self._setup, self._options, self._standing = setup, options, standing
        self.first_poses = Poses(mounts[: len(choice.poses)], *choice.poses.T)
        azimuths[mounts[:standing]] = choice.poses[:standing, 0]
        scene, ids = request.confined(scene, azimuths), [camera.id for camera in setup.request.site.cameras]
        movers = np.flatnonzero([request.movable is None or name in request.movable for name in ids])
        candidates, sampled = mounts[standing:], np.concatenate([mounts[movers], mounts[standing:]])
        self.detail = min(detail, affordable_detail(scene.widest(), sampled))
        self.problem = Problem(scene, sampled, azimuths, 0.0, setup.total, 0.0, setup.random)
        bins = max(least_bins, PLACES.detail.bins[not credit] * min(self.detail, 36))
        self._build_model(self.problem, self.detail, bins, credit)
        self._make_rules(Poses._make(column[:standing] for column in self.first_poses), movers, 0.0, slots)
        poles: dict[int, int] = {}
        spot, cost = np.zeros(len(mounts), np.int64), np.zeros(len(mounts))
        spot[candidates] = [
            poles.setdefault(id(each.pole), len(poles) + 1) if each.pole else 0 for each in options
        ]
        cost[candidates] = [setup.cost(option) for option in options]
        self.rules = self.rules._replace(candidates=candidates, spot=spot, cost=cost)
        self._cheapest, self._dearest = float(cost[candidates].min()), float(cost.max())

    def prepare(self, start: Poses, funds: float, near: Ints) -> None:
        """For annealing from `start`. Row k of `near` lists the options that option k may move to."""
        rules, mounts = self.rules, start.mount[self._standing :]
        chosen = mounts[mounts != OFF]
        view = max(self.worth_alone(chosen).sum() / max(1, len(chosen)), NOTHING * self._setup.total)
        # Where nearly all is seen, plans differ by slivers, and only a cooler search tells them apart.
        unseen = 1 - self.seen_share(self.state_at(start))
        rules.scale[self._standing :] = view * min(1.0, max(0.15, unseen / _AMPLE_UNSEEN))
        table = np.zeros((len(rules.spot), near.shape[1]), np.int32)
        table[rules.candidates] = rules.candidates[near]
        used = np.union1d(
            np.flatnonzero(start.mount != OFF), np.arange(self._standing + int(funds / self._cheapest + 1e-9))
        )
        movers = np.intersect1d(np.flatnonzero(rules.scale[:-1] > 0), used)
        self.rules = rules._replace(movers=movers, near=table, funds=funds * (1 + 1e-12))

    def choice(self, poses: Poses) -> Choice:
        on = np.flatnonzero(poses.mount != OFF)
        indices = self.scene.owner[poses.mount[on[self._standing :]]] - self._standing
        return Choice([self._options[index] for index in indices.tolist()], np.column_stack(poses[1:])[on])

    def seen_share(self, state: PoseState) -> float:
        return float(self.mounts.mass[state.viewers >= self.mounts.need].sum(dtype=float)) / self._setup.total

    def reachable_share(self) -> float:
        """If every option were taken, and looked every way at once."""
        viewers = np.bincount(self.mounts.points, minlength=len(self.mounts.mass))
        return float(self.mounts.mass[viewers >= self.mounts.need].sum(dtype=float)) / self._setup.total

    def add_greedily(
        self, state: PoseState, funds: float, share: float = math.inf, until: float = math.inf
    ) -> None:
        """Takes the most gain for its cost, again and again, until the funds are spent or `share` is seen.

        A gain seldom rises as others are added, so only the highest old gains are priced anew.
        """
        rules, candidates = self.rules, self.rules.candidates
        cost, spot = rules.cost[candidates], rules.spot[candidates]
        yields, fresh = np.zeros(len(candidates)), np.empty(min(_BATCH, len(candidates)))
        moves.price_each(self.mounts, rules, state, candidates, _TRIES, yields, OFF)
        yields /= cost
        needless = self._setup.priced or share < math.inf
        for slot in np.flatnonzero(state.mount[self._standing : -1] == OFF) + self._standing:
            yields[(state.taken[spot] & (spot > 0)) | (state.totals[1] + cost > funds * (1 + 1e-12))] = -1
            if state.totals[0] >= share * self._setup.total and self.seen_share(state) >= share:
                return
            priced = np.zeros(len(yields), np.bool_)
            while not priced[best := int(yields.argmax())] and yields[best] >= 0:
                batch = np.argpartition(np.where(priced, -1, yields), -len(fresh))[-len(fresh) :]
                batch = np.append(batch[1:], best) if best not in batch else batch
                moves.price_each(self.mounts, rules, state, candidates[batch], _TRIES, fresh, OFF)
                yields[batch], priced[batch] = np.where(yields[batch] < 0, -1, fresh / cost[batch]), True
                if now() > until:
                    best = int(batch[yields[batch].argmax()])
                    break
            if yields[best] < 0 or (needless and yields[best] * cost[best] < NOTHING * self._setup.total):
                return
            moves.price_each(self.mounts, rules, state, candidates[[best]], 4 * _TRIES, fresh, int(slot))

    def drop_weakest(self, state: PoseState, funds: float, share: float = math.inf) -> None:
        """Drops the least loss for its cost until within `funds`, and then while `share` is still seen."""
        losses = np.where(state.mount[self._standing :] == OFF, np.inf, 0.0)
        weighed = np.zeros(len(losses), np.bool_)
        while math.isfinite(losses[index := int(losses.argmin())]):
            slot, (score, spent) = index + self._standing, state.totals[:2]
            put_all(self.mounts, self.rules, None, state, slot, slot + 1, -1)
            losses[index] = (score - state.totals[0]) / self.rules.cost[state.mount[slot]]
            if weighed[index] and (spent > funds * (1 + 1e-12) or self.seen_share(state) >= share):
                state.mount[slot], losses[index], weighed[:] = OFF, np.inf, False
                continue
            put_all(self.mounts, self.rules, None, state, slot, slot + 1, 1)
            if weighed[index]:
                return
            weighed[index] = True

    def _toll(self, state: PoseState, temperature: float) -> float:
        """With kinds of several prices, a toll on cost is steered so that a little is always left to spend.

        Only then can two cheap cameras give way to an expensive one.
        """
        if not self._setup.priced:
            return 0.0
        totals, scale = state.totals, self.rules.scale[-1] / self._dearest
        left = (self.rules.funds - totals[1]) / self._dearest
        totals[2] = totals[2] or 0.5 * scale
        totals[2] *= _TOLL_STEP if left < min(1.0, 20 * temperature) else 1 / _TOLL_STEP
        return float(totals[2] if temperature and self._cheapest < self._dearest else NOTHING * scale)


def near_options(options: Sequence[Option], random: np.random.Generator) -> Ints:
    """For each, others at distances spread evenly in scale from the next one's to about its range."""
    places = np.array([option[:2] for option in options])
    reach = float(np.median([option.kind.fields["range"] for option in options[:: 1 + len(options) // 100]]))
    squares = len(np.unique(np.floor(places / reach) @ [1, 1j]))
    spacing = reach * math.sqrt(squares / len(places))
    places -= places.min(axis=0)
    span = places[:, 0].max() + 4 * max(reach, spacing)

    def key(points: Floats) -> Floats:  # in rows as high as the spacing, so that one search finds a neighbour
        return np.asarray(np.floor(points[..., 1] / spacing) * span + points[..., 0])

    keys = key(places) + 1e-3 * spacing * random.random(len(places))
    order = np.argsort(keys)
    draws = random.random((2, _NEAR))
    distance = 0.7 * spacing * (max(1.5 * reach / spacing, 4.0) ** draws[0])
    steps = distance[:, None] * np.column_stack([np.sin(math.tau * draws[1]), np.cos(math.tau * draws[1])])
    steps[:4] = 0  # for the other kinds at its own place
    found = np.searchsorted(keys[order], key(places[order] + steps[:, None])).T
    near = np.empty_like(found)
    near[order] = order[
        np.clip(
            found + random.integers(-1, 1, found.shape) + (np.arange(_NEAR) < 4) * np.arange(_NEAR),
            0,
            len(order) - 1,
        )
    ]
    return near
