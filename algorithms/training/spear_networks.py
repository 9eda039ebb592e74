"""SPEAR's two networks, over 30 s at 64 Hz: Segade, which finds artefacts, and the autoencoder."""

from itertools import pairwise

from torch import Tensor, nn
from torch.nn import functional

_KERNELS = (80, 40, 20, 10, 5)


class _Block(nn.Module):
    def __init__(self, n_in: int, n_out: int, kernel: int) -> None:
        super().__init__()
        self.body = nn.Sequential(
            nn.ConstantPad1d((kernel // 2, (kernel - 1) // 2), 0.0),
            nn.Conv1d(n_in, n_out, kernel, bias=False),
            nn.BatchNorm1d(n_out),
            nn.ReLU(),
            nn.Conv1d(n_out, n_out, 3, padding=1, bias=False),
            nn.BatchNorm1d(n_out),
        )
        self.shortcut = nn.Conv1d(n_in, n_out, 1)

    def forward(self, x: Tensor) -> Tensor:
        return functional.relu(self.body(x) + self.shortcut(x))


class Segade(nn.Module):
    """A U-Net that gives each sample's chance of being an artefact."""

    def __init__(self, width: int) -> None:
        super().__init__()
        widths = [1, *(width * 2**level for level in range(len(_KERNELS)))]
        self.down = nn.ModuleList(_Block(*pair, k) for pair, k in zip(pairwise(widths), _KERNELS, strict=True))
        self.narrow = nn.ModuleList(nn.Conv1d(2 * n, n, 1) for n in widths[1:-1])
        self.up = nn.ModuleList(_Block(n, n, k) for n, k in zip(widths[1:-1], _KERNELS, strict=False))
        self.out = nn.Conv1d(width, 1, 1)

    def forward(self, x: Tensor) -> Tensor:
        skipped = [self.down[0](x - x.mean(dim=2, keepdim=True))]
        for block in self.down[1:]:
            skipped.append(block(functional.max_pool1d(skipped[-1], 2)))
        x = skipped.pop()
        for level in reversed(range(len(skipped))):
            x = self.up[level](skipped[level] + functional.interpolate(self.narrow[level](x), scale_factor=2.0))
        return self.out(x).sigmoid()


class Autoencoder(nn.Sequential):
    """Four convolutions down and four back up, which together see 10 s to either side."""

    def __init__(self, width: int) -> None:
        shapes = [
            (1, width, 16, 4),
            (width, 3 * width, 16, 4),
            (3 * width, 5 * width, 16, 2),
            (5 * width, 6 * width, 12, 2),
        ]
        down = [nn.Conv1d(a, b, k, stride, (k - stride) // 2) for a, b, k, stride in shapes]
        up = [nn.ConvTranspose1d(b, max(a, 4), k, stride, (k - stride) // 2) for a, b, k, stride in reversed(shapes)]
        layers = [module for layer in down + up for module in (layer, nn.ReLU(), nn.BatchNorm1d(layer.out_channels))]
        super().__init__(*layers, nn.Conv1d(4, 1, 5, padding=2), nn.Sigmoid())


def cross_entropy(chance: Tensor, artefact: Tensor) -> Tensor:
    return functional.binary_cross_entropy(chance, artefact)


def root_mean_square_error(rebuilt: Tensor, clean: Tensor) -> Tensor:
    return functional.mse_loss(rebuilt, clean).sqrt()
