"""Chooses a share of the training recordings."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist

from edgeseg.arrays import Floats
from edgeseg_train.recipe import Recipe

_DIMENSIONS = 24


def chosen(descriptors: Floats, classes: Sequence[object], recipe: Recipe) -> list[int]:
    """Indices of the recordings to keep: the recipe's share of each class, at random or as a coreset."""
    rng = np.random.default_rng(recipe.run.seed)
    kept: list[int] = []
    for name in dict.fromkeys(classes):
        members = np.flatnonzero([other == name for other in classes])
        count = max(round(recipe.data.subset * len(members)), 1)
        if count == len(members):
            kept += members.tolist()
        elif recipe.data.select == "stratified":
            kept += rng.choice(members, count, replace=False).tolist()
        else:
            kept += members[_coreset(descriptors[members], count, rng)].tolist()
    return sorted(kept)


def _coreset(descriptors: Floats, count: int, rng: np.random.Generator) -> list[int]:
    """The recording nearest to each of `count` cluster centroids, so that every kind is represented."""
    standard = (descriptors - descriptors.mean(axis=0)) / (descriptors.std(axis=0) + 1e-6)
    _, _, principal_axes = np.linalg.svd(standard, full_matrices=False)
    points = standard @ principal_axes[:_DIMENSIONS].T
    with warnings.catch_warnings(action="ignore"):  # an empty cluster keeps its place, which does no harm
        centroids, _ = kmeans2(points, points[rng.choice(len(points), count, replace=False)], minit="matrix")
    picks: list[int] = []
    for distances in cdist(centroids, points):
        distances[picks] = np.inf
        picks.append(int(distances.argmin()))
    return picks
