"""A model of every pose of a scene's cameras: where whole poses are set up and annealed."""

import math

import numpy as np

from edgecov.angles import clamp_to_arc
from edgecov.coverage.arrays import Floats, Ints, expand
from edgecov.coverage.lenses import UNLIMITED, Lenses
from edgecov.coverage.model import Sightings, affordable_detail, list_entries
from edgecov.coverage.pan_bins import make_pan_bins
from edgecov.coverage.samples import Samples, sample_ground
from edgecov.coverage.scene import Scene
from edgecov.solvers.budget import SearchBudget, slices
from edgecov.solvers.poses import moves
from edgecov.solvers.poses.views import Mounts, PoseRules, PoseState, Singles, put_all
from edgecov.solvers.search_space import IDLE_STAY, Poses, Problem, SearchSpace, credit_table, state_seed
from edgecov.solvers.tours.rounds import OFF, charged, modelled, mounts_of, tours_of, without_blind_stops

_TRIES_ALONE = 4  # settings tried for the worth of a mount on its own, which only sets the temperature
_QUENCH_TRIES = 4
_QUENCHES = 3


class PoseSpace(SearchSpace[PoseState]):
    """It has one slot more than its plans, which is kept off, to price mounts with."""

    tries = 2  # settings beside its own in each move: more spread the cost of taking a camera off

    def __init__(self, problem: Problem, detail: float, bins: float, credit: float = 0.0) -> None:
        self._build_model(problem, detail, bins, credit)
        self._make_rules(problem.poses, problem.modelled, problem.turn_cost)

    @staticmethod
    def most_detail(problem: Problem) -> float:
        return affordable_detail(_zoomed_in(problem.scene), problem.modelled)

    @property
    def movers(self) -> int:
        return len(self.rules.movers)

    def _build_model(self, problem: Problem, detail: float, bins: float, credit: float) -> None:
        """Only ground within range of the problem's movers counts."""
        self.scene, self._random = scene, random = modelled(problem.scene), problem.random
        self._lenses = lenses = scene.lenses or _rigid(scene)
        varies, widest = bool(lenses.adjustable.any()), scene.widest()
        samples = sample_ground(_zoomed_in(scene), problem.modelled, detail, random.random(2))
        pan_bins, self._mount = make_pan_bins(widest, bins, narrowest=lenses.fov_min), mounts_of(scene)
        self._bins = pan_bins.take(self._mount)
        self.tours = tours_of(scene, self._bins)
        entries = list_entries(widest, pan_bins, samples, detail, slopes=varies)
        most_inset = np.rint((lenses.fov_max - lenses.fov_min) / (2 * pan_bins.width))
        most_inset = np.minimum(
            np.maximum(most_inset, lenses.fov_min < lenses.fov_max), (pan_bins.window - 1) // 2
        )
        tangents = np.tan(np.radians([lenses.fov, np.where(lenses.vfov < UNLIMITED, lenses.vfov, 0)]) / 2)
        unit = float(samples.mass.max(initial=1e-9)) / 2**30
        self.mounts = Mounts(
            *entries[:3],
            _distances(scene, samples, entries, lenses.reach) if varies else entries.slope,
            entries.slope,
            pan_bins.window,
            pan_bins.positions,
            pan_bins.width,
            most_inset.astype(np.int64)[self._mount],
            np.column_stack([lenses.fov_min, lenses.fov_max, lenses.tilt_min, lenses.tilt_max, *tangents]),
            samples.mass,
            samples.need,
            credit_table(credit) / unit,
            unit,
        )

    def worth_alone(self, mounts: Ints) -> Floats:
        """About the best view of each, as if its ground needed no other viewer."""
        state, worth = self.new_state(self._random), np.zeros(len(mounts))
        state.worth[:] = self.mounts.mass / self.mounts.unit / self.mounts.need
        moves.price_each(self.mounts, self.rules, state, mounts, _TRIES_ALONE, worth, OFF)
        in_sight = np.diff(self.mounts.first_entry[self.mounts.first_bin])[mounts] > 0
        worth[in_sight & (worth == 0)] = self.mounts.mass.min(initial=1e30)  # the tries may all have missed
        return worth

    def _make_rules(self, start: Poses, movers: Ints, turn_cost: float, new_slots: int = 0) -> None:
        """For the cameras that stand at `start`, of which `movers` may move."""
        self._turn_cost = turn_cost
        count, none, near = len(start.mount), np.zeros(0, np.int64), np.zeros((0, 1), np.int32)
        blank, home = np.zeros(count + new_slots + 1), np.full((count + new_slots + 1, 3), float(OFF))
        self.rules = rules = PoseRules(
            none, blank, home, blank.copy(), count, none, near, none, blank[:0], 0.0
        )
        rules.scale[movers] = self.worth_alone(start.mount[movers])
        if tours := self.tours:  # a camera's slots share the best of their views
            np.maximum.at(rules.scale, tours.first, rules.scale[:count].copy())
            rules.scale[:count], self.tours = (
                rules.scale[tours.first],
                charged(tours, rules.scale[tours.first], turn_cost),
            )
        rules.stay[:] = max(turn_cost, IDLE_STAY) * rules.scale
        position, inset = self._nearest(start)
        held = [column[start.mount] for column in (self.scene.held, self.scene.tilt, self.scene.fov)]
        at_home = np.all(np.equal(held, start[1:]), axis=0)
        rules.home[:count] = np.column_stack([np.where(at_home, position, OFF), inset, start.tilt])
        movers = np.flatnonzero(rules.scale > 0)
        self.rules, self._start = (
            rules._replace(movers=np.unique(tours.first[movers]) if tours else movers),
            start,
        )

    def new_state(self, random: np.random.Generator) -> PoseState:
        mounts, slots = self.mounts, len(self.rules.scale)
        return PoseState(
            mount=np.full(slots, OFF),
            position=np.zeros(slots, np.int64),
            inset=np.zeros(slots, np.int64),
            tilt=np.zeros(slots),
            viewers=np.zeros(len(mounts.mass), np.int32),
            worth=(mounts.mass * mounts.credit[mounts.need, 0]).astype(np.int32),
            taken=np.zeros(len(self.rules.spot) + 1, np.bool_),
            totals=np.zeros(3),
            random=state_seed(random),
            running=np.zeros(np.diff(mounts.first_entry[mounts.first_bin]).max(initial=0) + 1, np.int64),
            prices=np.zeros(mounts.positions.max(initial=0)),
            own=np.zeros(len(mounts.mass) if self.tours else 0, np.uint8),
            saved=np.zeros((self.tours.slots.max() if self.tours else 0, 4)),
        )

    def state_at(self, poses: Poses) -> PoseState:
        self.aim(state := self.new_state(self._random), poses)
        return state

    def aim(self, state: PoseState, poses: Poses, until: float = math.inf) -> bool:
        count = len(poses.mount)
        put_all(self.mounts, self.rules, self.tours, state, 0, len(state.mount) - 1, -1)
        state.mount[:], state.totals[:2] = OFF, 0
        state.mount[:count], state.tilt[:count] = poses.mount, poses.tilt
        if self.tours:
            state.mount[:count] = np.where(np.isnan(poses.azimuth), OFF, self._mount)
        state.position[:count], state.inset[:count] = self._nearest(poses)
        put_all(self.mounts, self.rules, self.tours, state, 0, count, 1)
        return True

    def score(self, state: PoseState) -> float:
        return float(state.totals[0])

    def _nearest(self, poses: Poses) -> tuple[Ints, Ints]:
        bins, most = self._bins.take(poses.mount), self.mounts.most_inset[poses.mount]
        inset = np.rint((self._lenses.fov_max[poses.mount] - poses.fov) / (2 * bins.width)).astype(np.int64)
        return bins.nearest(np.nan_to_num(poses.azimuth)), np.where(
            poses.fov <= self._lenses.fov_min[poses.mount], most, np.clip(inset, 0, most)
        )

    def poses(self, state: PoseState) -> Poses:
        """A camera that stays at home, or has no choice, keeps its exact pose."""
        mount, tilt = state.mount[:-1].copy(), state.tilt[:-1].copy()
        unused = (mount == OFF) & bool(self.tours)
        mount = self._start.mount if self.tours else mount
        position, inset = state.position[:-1], state.inset[:-1]
        bins, lenses, rules, count = self._bins.take(mount), self._lenses, self.rules, self.rules.first_new
        zoomed = np.round(lenses.fov_max[mount] - 2 * inset * bins.width, 2).clip(
            lenses.fov_min[mount], lenses.fov_max[mount]
        )
        fov = np.where(inset == self.mounts.most_inset[mount], lenses.fov_min[mount], zoomed)
        scene, row = self.scene, self._mount[mount]
        arc = scene.pan_start[row], scene.pan_width[row], scene.pan_end[row]
        poses = Poses(mount, clamp_to_arc(bins.azimuths(position).round(3), *arc, np.where), tilt, fov)
        same = np.column_stack([position, inset, tilt])[:count] == rules.home[:count]
        for axis, (found, held) in enumerate(zip(poses[1:], self._start[1:], strict=True)):
            kept = same[:, (0, 2, 1)[axis]] | (rules.scale[:count] == 0) | unused[:count]
            found[:count][kept] = held[kept]
        poses.azimuth[unused] = np.nan
        return poses._replace(
            azimuth=without_blind_stops(self.tours, rules.scale, poses.azimuth, self._turn_cost)
        )

    def move(self, state: PoseState, temperature: float, first: int, stop: int) -> None:
        tries = self.tries if temperature else max(self.tries, _QUENCH_TRIES)
        moves.anneal(
            self.mounts,
            self.rules,
            self.tours,
            state,
            temperature,
            self._toll(state, temperature),
            tries,
            first,
            stop,
        )

    def _toll(self, state: PoseState, temperature: float) -> float:
        return 0.0

    def quench(self, state: PoseState, until: float, sweeps: int | None = None) -> None:
        for first, stop, _ in slices((sweeps or _QUENCHES) * self.movers, until):
            self.move(state, 0.0, first, stop)

    def adopt(self, state: PoseState, donor: Poses, budget: SearchBudget) -> None:
        """All of it or none."""
        own, score = self.poses(state), self.score(state)
        self.aim(state, donor)
        if self.score(state) < score:
            self.aim(state, own)


def _zoomed_in(scene: Scene) -> Scene:
    return scene.posed(scene.tilt, scene.lenses.fov_min) if scene.lenses else scene


def _rigid(scene: Scene) -> Lenses:
    return Lenses(scene.sight.reach, scene.fov, scene.vfov, scene.tilt, scene.tilt, scene.fov, scene.fov)


def _distances(scene: Scene, samples: Samples, entries: Sightings, reach: Floats) -> Singles:
    counts = np.diff(entries.first_entry[entries.first_bin]).astype(np.int64)
    distances, y = np.empty(len(entries.points), np.float32), samples.y
    for mounts in np.array_split(np.arange(len(counts)), 1 + len(distances) // 500_000):  # to spare memory
        owner, entry = expand(entries.first_entry[entries.first_bin[mounts]].astype(np.int64), counts[mounts])
        mount, point = mounts[owner], entries.points[entry]
        east, north = samples.x[point] - scene.sight.x[mount], y[point] - scene.sight.y[mount]
        distances[entry] = np.sqrt(east * east + north * north) / reach[mount]
    return distances
