"""The networks that give one rate per window: Deep PPG's CNN, the CNN-LSTM, and an ensemble of either."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from algorithms.estimators.deep_ppg import N_POINTS, N_TRACKED

_USUAL_BPM, _SPREAD_BPM = 110.0, 35.0


@dataclass(frozen=True)
class DeepPpgSize:
    """The paper's is 1,025 points, 7 blocks, 2,048 filters, 512 neurons and a dropout of 0.5."""

    n_points: int = N_POINTS
    n_blocks: int = 4
    max_filters: int = 48
    n_neurons: int = 128
    dropout_percent: int = 10


def _layer(n_in: int, n_out: int, kernel: tuple[int, int], pool: bool = True) -> nn.Module:
    return nn.Sequential(
        nn.Conv2d(n_in, n_out, kernel, padding=(0, kernel[1] // 2), bias=False),
        nn.BatchNorm2d(n_out),
        # Pooling first gives the same result, since ELU only rises, at half the cost.
        nn.MaxPool2d((1, 2)) if pool else nn.Identity(),
        nn.ELU(),
    )


class DeepPpg(nn.Module):
    """Takes (batch, 4 channels, 7 windows, points)."""

    def __init__(self, size: DeepPpgSize) -> None:
        super().__init__()
        widths = [16, *(min(2 ** (i + 5), size.max_filters) for i in range(size.n_blocks))]
        self.layers = nn.Sequential(
            _layer(4, 8, (1, 1), pool=False),
            _layer(8, 16, (N_TRACKED, 3)),
            *(_layer(widths[i], widths[i + 1], (1, 3)) for i in range(size.n_blocks)),
            _layer(widths[-1], 32, (1, 1), pool=False),
            nn.Flatten(),
            nn.Linear(32 * (size.n_points >> (size.n_blocks + 1)), size.n_neurons),
            nn.BatchNorm1d(size.n_neurons),
            nn.ELU(),
            nn.Dropout(size.dropout_percent / 100),
            nn.Linear(size.n_neurons, 1),
        )

    def forward(self, planes: Tensor) -> Tensor:
        return _USUAL_BPM + _SPREAD_BPM * self.layers(planes)[:, 0]


@dataclass(frozen=True)
class CnnLstmSize:
    n_filters: int = 32
    n_cells: int = 64


class CnnLstm(nn.Module):
    """Takes (batch, 4 channels, 16 s at 25 Hz)."""

    def __init__(self, size: CnnLstmSize) -> None:
        super().__init__()
        width = size.n_filters
        self.convolutions = nn.Sequential(
            *(
                module
                for n_in, n_out, kernel in ((4, width, 25), (width, width, 9), (width, 2 * width, 5))
                for module in (
                    nn.Conv1d(n_in, n_out, kernel, stride=2, padding=kernel // 2, bias=False),
                    nn.BatchNorm1d(n_out),
                    nn.ReLU(),
                )
            ),
            nn.AvgPool1d(5),
        )
        self.memory = nn.LSTM(2 * width, size.n_cells, num_layers=2, batch_first=True)
        self.rate = nn.Linear(size.n_cells, 1)

    def forward(self, wave: Tensor) -> Tensor:
        states, _ = self.memory(self.convolutions(wave).transpose(1, 2))
        return _USUAL_BPM + 2 * _SPREAD_BPM * self.rate(states.mean(dim=1))[:, 0]


class Ensemble(nn.Module):
    def __init__(self, members: Sequence[nn.Module]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, inputs: Tensor) -> Tensor:
        return torch.stack([member(inputs) for member in self.members]).mean(dim=0)


def absolute_error(estimate_bpm: Tensor, hr_bpm: Tensor) -> Tensor:
    return ((estimate_bpm - hr_bpm.nan_to_num()).abs() * hr_bpm.isfinite()).mean()
