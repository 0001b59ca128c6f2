"""A map update for one source point beside SciPy's `lsqr` from scratch, on Long's survey."""

import numpy as np
from common import cpu_seconds, figure, speed_up
from group_times import SQUARE, TRENCH, shoot
from scipy import linalg, sparse
from scipy.sparse.linalg import lsqr

from groundroll.analysis.tomography.mapping import Choices, SurveyMap
from groundroll.hardware_sim.ground import Ground

WITHIN = 0.005


def without_last(shots, choices):
    survey = SurveyMap(dict(list(shots.items())[:-1]), choices)
    list(survey.settle())
    return survey


def stacked_systems(tomogram):
    """Each frequency's problem as one sparse least-squares system, its columns scaled to help `lsqr`."""
    system, prior = tomogram.system, tomogram.prior
    precision = system.precision(prior).tocsr()
    ties = sparse.triu(precision, 1).tocoo()
    rows = np.arange(ties.nnz)
    steps = np.sqrt(-ties.data)
    smoothing = sparse.csr_array(
        (np.r_[steps, -steps], (np.r_[rows, rows], np.r_[ties.row, ties.col])), (ties.nnz, system.size)
    )
    damping = sparse.diags_array(np.sqrt(precision.sum(axis=1)))
    for data, weights in zip(tomogram.data_m.T, np.sqrt(tomogram.weights.T), strict=True):
        matrix = sparse.vstack([sparse.diags_array(weights) @ system.matrix, smoothing, damping], "csr")
        scale = 1 / np.sqrt(matrix.power(2).sum(axis=0))
        yield (
            (matrix @ sparse.diags_array(scale)).tocsr(),
            np.r_[weights * data, np.zeros(ties.nnz + system.size)],
            scale,
        )


def largest_error(system, found, exact):
    slowness = [1 + x[system.anomalies] + x[system.level] for x in (found, exact)]
    return np.abs(slowness[1] / slowness[0] - 1).max()


def main():
    shots = shoot(Ground(bodies=(TRENCH,), roughness=0.02), *SQUARE, 15, np.arange(15.0, 51.0))
    choices = Choices(choose_band=False)
    earlier = without_last(shots, choices)
    survey = SurveyMap(shots, choices)
    ours_s = cpu_seconds(lambda: survey.take_in(earlier))
    system, problems = survey.tomogram.system, list(stacked_systems(survey.tomogram))
    exact = np.array([s * linalg.solve((a.T @ a).toarray(), a.T @ b, assume_a="pos") for a, b, s in problems]).T
    # The peer stops at the loosest tolerance that reaches the same accuracy.
    for tolerance in 10 ** np.arange(-2.0, -9, -0.5):

        def peer(tolerance=tolerance):
            return np.array([s * lsqr(a, b, atol=tolerance, btol=tolerance)[0] for a, b, s in problems]).T

        if largest_error(system, peer(), exact) <= WITHIN:
            break
    speed_up("picks, rays and solution for one more point", ours_s, "lsqr", cpu_seconds(peer, 2), at_least=5)
    error = largest_error(system, survey.tomogram.unknowns, exact)
    figure("largest difference from the exact solution", 100 * error, "%", at_most=100 * WITHIN)
    whole_s = cpu_seconds(lambda: (survey.follow(earlier), survey.maps()), 3)
    figure("the quick map with its sigma, CPU", whole_s, "s", at_most=0.3)
    figure("the settled map, CPU", cpu_seconds(lambda: list(survey.settle()), 1), "s")


if __name__ == "__main__":
    main()
