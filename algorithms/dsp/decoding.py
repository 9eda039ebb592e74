"""Finding the best sequence of states through a table of scores."""

import numpy as np
from numba import njit

from algorithms.core.signals import Floats, Ints


@njit(cache=True)
def viterbi(scores: Floats, transitions: Floats) -> Ints:
    """The path that maximises the sum of `scores[step, state]` and `transitions[from, to]`."""
    n_steps, n_states = scores.shape
    came_from = np.zeros((n_steps, n_states), dtype=np.int16)
    total = scores[0].astype(np.float64)
    for step in range(1, n_steps):
        best = np.full(n_states, -np.inf)
        for before in range(n_states):
            for state in range(n_states):
                if total[before] + transitions[before, state] > best[state]:
                    best[state] = total[before] + transitions[before, state]
                    came_from[step, state] = before
        total = best + scores[step]
    path = np.empty(n_steps, dtype=np.int64)
    path[-1] = np.argmax(total)
    for step in range(n_steps - 1, 0, -1):
        path[step - 1] = came_from[step, path[step]]
    return path


def forward_backward(likelihood: Floats, transitions: Floats) -> Floats:
    """The probability of each state at each step, given all steps. `transitions[from, to]` must not be 0 throughout."""
    posterior = likelihood.astype(np.float64)
    _carry(posterior, likelihood, np.ascontiguousarray(transitions.T), 0, 1)
    _carry(posterior, likelihood, transitions, len(likelihood) - 1, -1)
    return posterior


@njit(cache=True, fastmath=True)
def _carry(posterior: Floats, likelihood: Floats, into: Floats, step: int, direction: int) -> None:
    """Weigh each row by what the steps before it, in this direction, say of it. Plain loops compile far sooner."""
    n_states = len(into)
    carried, known = np.ones(n_states), np.empty(n_states)
    for _ in range(len(posterior)):
        total = known_total = 0.0
        for state in range(n_states):
            posterior[step, state] *= carried[state]
            known[state] = likelihood[step, state] * carried[state]
            total, known_total = total + posterior[step, state], known_total + known[state]
        for state in range(n_states):
            posterior[step, state] /= total
            expected = 0.0
            for other in range(n_states):
                expected += into[state, other] * known[other]
            carried[state] = expected / known_total
        step += direction


@njit(cache=True)
def most_rhythmic(positions: Ints, likeness: Floats, usual: Floats, refractory: float, cost: float) -> Ints:
    """The best chain of beats, at a `cost` each. Between clear beats rhythm counts little, so irregularity survives."""
    total = np.zeros(len(positions))
    before = np.full(len(positions), -1)
    far, far_total = -1, 0.0
    reachable = 0
    for i in range(len(positions)):
        while positions[i] - positions[reachable] > max(3 * usual[i], refractory):
            if total[reachable] > far_total:
                far, far_total = reachable, total[reachable]
            reachable += 1
        best, before[i] = far_total - 1, far
        for j in range(reachable, i):
            interval = positions[i] - positions[j]
            if interval >= refractory:
                weight = 8 * (1.02 - min(likeness[i], likeness[j]))
                option = total[j] - weight * np.log(interval / usual[i]) ** 2
                if option > best:
                    best, before[i] = option, j
        total[i] = max(best, 0.0 if before[i] < 0 else best) + likeness[i] - cost
    chain = [np.argmax(total)] if len(total) else [np.int64(-1)]
    while chain[-1] >= 0:
        chain.append(before[chain[-1]])
    return np.array(chain[-2::-1], dtype=np.int64)
