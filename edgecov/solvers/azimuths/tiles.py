"""Searching a site that is too large to give each core a plan of its own.

It is cut into tiles, and each core searches one at a time while all other cameras hold still. So only
those tiles' models are in memory, and each fits the cache far better than the whole site's would.
"""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.sight import Sight
from edgecov.solvers.azimuths.space import AzimuthSpace
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.search_space import Problem
from edgecov.solvers.swarm import search
from edgecov.solvers.tuning import TILING, Tuning


def search_in_tiles(problem: Problem, tuning: Tuning, budget: SearchBudget) -> Floats:
    plan, threads = problem.start.copy(), budget.threads(2)
    waves = [tiles[at : at + threads] for tiles in _cut(problem) for at in range(0, len(tiles), threads)]
    particles = threads // len(waves[0])
    # A late tile would make all that follow it late, so none is held to a least number of sweeps.
    tuning = replace(tuning, cooling=replace(tuning.cooling, least_sweeps=0))
    work = [max(map(len, wave)) for wave in waves]

    def slots_of(tile: Ints) -> Ints:
        return np.flatnonzero(np.isin(problem.scene.owner, problem.scene.owner[tile]))

    def search_one(tile: Ints, random: np.random.Generator, part: SearchBudget) -> Floats:
        rows, tile = _within_reach(problem.scene.sight, tile), slots_of(tile)
        movers = np.searchsorted(rows, tile)
        scene = problem.scene.take(rows).holding(~np.isin(rows, tile), plan[rows])
        own = replace(problem, scene=scene, movers=movers, start=plan[rows], random=random)
        return search(own, AzimuthSpace, tuning, part, particles=particles).azimuth[movers]

    with ThreadPoolExecutor(threads) as pool:
        for done, wave in enumerate(waves):
            part = itertools.repeat(budget.part(work[done] / sum(work[done:])))
            found = list(pool.map(search_one, wave, problem.random.spawn(len(wave)), part))
            plan[np.concatenate([slots_of(tile) for tile in wave])] = np.concatenate(found)
    return plan


def _within_reach(sight: Sight, tile: Ints) -> Ints:
    """The cameras that may see ground that the tile's can."""
    near, reach = np.ones(len(sight.x), np.bool_), sight.reach
    for along in (sight.x, sight.y):
        low, high = along - reach, along + reach
        near &= (high >= low[tile].min()) & (low <= high[tile].max())
    return np.flatnonzero(near)


def _cut(problem: Problem) -> tuple[list[Ints], list[Ints]]:
    """The black tiles of a chessboard, which go first, and the white. Each has about as many movers.

    A black one reaches into its neighbours, or its edge would be fitted to cameras that are not yet aimed.
    """
    sight, across = problem.scene.sight, 2 * math.ceil(math.sqrt(len(problem.modelled) / TILING.movers) / 2)
    colours: tuple[list[Ints], list[Ints]] = [], []
    bands = _bands(sight.y, sight.reach, problem.modelled, problem.modelled, across)
    for row, (band, wide_band) in enumerate(bands):
        for column, (tile, wide_tile) in enumerate(_bands(sight.x, sight.reach, band, wide_band, across)):
            colours[(row + column) % 2].append(tile if (row + column) % 2 else wide_tile)
    return colours


def _bands(along: Floats, reach: Floats, own: Ints, near: Ints, count: int) -> Iterator[tuple[Ints, Ints]]:
    """Equal shares of `own`, each with those of `near` that reach into it."""
    for band in np.array_split(own[np.argsort(along[own])], count):
        beyond = np.maximum(along[band[0]] - along[near], along[near] - along[band[-1]])
        yield np.sort(band), near[beyond <= TILING.overlap * reach[near]]
