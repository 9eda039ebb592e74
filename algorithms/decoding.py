"""Finding the best sequence of states through a table of scores."""

import numpy as np
from numba import njit

from algorithms.signals import Floats, Ints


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


@njit(cache=True, fastmath=True)
def forward_backward(likelihood: Floats, transitions: Floats) -> Floats:
    """The probability of each state at each step, given all steps. `transitions[from, to]` must not be 0 throughout."""
    n_steps, n_states = likelihood.shape
    reverse = np.ascontiguousarray(transitions.T)
    posterior = np.empty((n_steps, n_states))
    carried = np.ones(n_states)
    for step in range(n_steps):
        posterior[step] = carried * likelihood[step]
        posterior[step] /= posterior[step].sum()
        carried = reverse @ posterior[step]
    carried = np.ones(n_states)
    for step in range(n_steps - 1, -1, -1):
        posterior[step] *= carried
        posterior[step] /= posterior[step].sum()
        carried = transitions @ (carried * likelihood[step])
        carried /= carried.sum()
    return posterior
