"""The methods behind the tables of Recon Tests. All are off unless Settings asks for them."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import scipy.sparse as sp

from xl_recon.diagnosis import classical
from xl_recon.diagnosis.qpls import MOST_READINGS, NO_ANSWER, Learned
from xl_recon.diagnosis.space import Space, balance_space
from xl_recon.engine.reconcile import Solution
from xl_recon.engine.robust import Robust, efficiency
from xl_recon.model import specialist_notices as notices
from xl_recon.model.balance import Balance, Figure, Node
from xl_recon.model.checks import NodeTest
from xl_recon.model.kinds import Status
from xl_recon.model.stages import StageProgress

MOST_DENSE = 1500  # figures; the principal components need a dense decomposition, whose time grows as the cube


def specialist_tests(solution: Solution, progress: StageProgress) -> Iterator[notices.SpecialistNotice]:
    """What each method that the settings ask for finds."""
    settings = solution.result.balance.settings
    if solution.robust:
        yield _robust_weights(solution, solution.robust)
    if (settings.extra_tests or settings.learned_diagnosis) and not solution.fit.dof:
        yield notices.NothingToTest()
        return
    if settings.extra_tests:
        yield from _principal_components(solution)
        yield from _serial_methods(solution)
    if settings.learned_diagnosis:
        yield _learned_faults(solution, progress)


def _serial_methods(solution: Solution) -> Iterator[notices.SerialSteps]:
    balance = solution.result.balance
    space = balance_space(balance, solution.fit, leaks=False)
    eliminated = classical.serial_elimination(space, solution.fit.residual)
    yield _serial_steps(notices.SerialMethod.ELIMINATION, balance, space, eliminated)
    compensated = classical.serial_compensation(space, solution.fit.residual)
    yield _serial_steps(notices.SerialMethod.COMPENSATION, balance, space, compensated)


def _serial_steps(
    method: notices.SerialMethod, balance: Balance, space: Space, picks: Iterable[classical.PickedGroup]
) -> notices.SerialSteps:
    steps = []
    for pick in picks:
        figures = tuple(balance.figures[member.subject] for member in space.members(pick.group))
        steps.append(notices.SerialStep(figures, pick.z, pick.size))
    z_limit = float(np.sqrt(space.limit))
    return notices.SerialSteps(method, z_limit, tuple(steps))


def _principal_components(solution: Solution) -> Iterator[notices.SpecialistNotice]:
    """The principal components of the imbalances, and then of the adjustments."""
    result = solution.result
    fit = solution.fit
    if len(fit.status) > MOST_DENSE:
        yield notices.PrincipalNotRun(MOST_DENSE)
        return
    significance = result.balance.settings.significance
    errors = _imbalance_errors(solution)
    if errors.size:
        components = classical.PrincipalComponents(errors, significance)
        yield _scores(notices.Decomposed.IMBALANCES, components, result.node_arrays.imbalance, result.node_tests)
    errors = classical.adjustment_errors(fit)
    if errors.size:
        components = classical.PrincipalComponents(errors, significance)
        yield _scores(notices.Decomposed.ADJUSTMENTS, components, fit.root @ fit.errors, result.balance.figures)


def _imbalance_errors(solution: Solution) -> np.ndarray:
    """How the imbalance of each tested node, or group of nodes, follows the independent errors."""
    rows = solution.fit.system.rows
    test_of_node = solution.result.node_arrays.group
    tested = np.flatnonzero(test_of_node >= 0)
    shape = (len(solution.result.node_tests), rows.shape[0])
    merge = sp.csr_array((np.ones(len(tested)), (test_of_node[tested], tested)), shape)
    return (merge @ rows @ solution.fit.root).toarray()


def _scores(
    decomposed: notices.Decomposed,
    components: classical.PrincipalComponents,
    values: np.ndarray,
    sources: Sequence[NodeTest | Figure],
) -> notices.PrincipalScores:
    test = components.test(values)
    rows = zip(components.variances.tolist(), test.scores.tolist(), test.main_sources.tolist(), strict=True)
    scores = tuple(
        notices.PrincipalScore(
            source=sources[source], variance=variance, score=score, flagged=abs(score) > components.limit
        )
        for variance, score, source in rows
    )
    return notices.PrincipalScores(decomposed, components.limit, scores)


def _robust_weights(solution: Solution, robust: Robust) -> notices.RobustWeights:
    balance = solution.result.balance
    estimator = balance.settings.estimator
    weights = tuple(
        notices.RobustWeight(
            figure=figure,
            least_squares=float(solution.fit.values[column]),
            robust=float(solution.values[column]),
            weight=float(robust.weights[column]),
        )
        for column, figure in enumerate(balance.figures)
        if solution.fit.status[column] == Status.REDUNDANT
    )
    return notices.RobustWeights(
        estimator=estimator,
        efficiency=efficiency(estimator, robust.constants),
        constants=robust.constants,
        weights=weights,
    )


def _learned_faults(solution: Solution, progress: StageProgress) -> notices.LearnedFaults | notices.LearnedNotRun:
    balance = solution.result.balance
    fit = solution.fit
    if np.count_nonzero(fit.status == Status.REDUNDANT) > MOST_READINGS or fit.system.correlation is not None:
        return notices.LearnedNotRun(MOST_READINGS)
    model = Learned(balance, fit, solution.values, progress)
    subjects: list[Figure | Node] = [balance.figures[figure] for figure in model.readings]
    subjects += [balance.balanced_nodes[node] for node in model.nodes]
    judgement = model.judge(fit.residual[None])
    answer = judgement.answer[0]
    faults = tuple(
        notices.LearnedFault(subjects[fault], float(judgement.sizes[0, fault]), bool(fault == answer))
        for fault in np.flatnonzero(judgement.beyond[0])
    )
    if answer == NO_ANSWER:
        return notices.LearnedFaults(balance.settings.seed, faults, None)
    return notices.LearnedFaults(balance.settings.seed, faults, subjects[answer])
