"""The one training loop of every network: seeded, with progress, checkpoints and export to ONNX."""

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

_CHECKPOINT_STEPS = 200


def seed(value: int) -> None:
    """Call it before the network is made. On one thread, a run repeats exactly."""
    torch.set_num_threads(1)
    torch.manual_seed(value)


def fit(
    network: nn.Module,
    batch_at: Callable[[int], Sequence[np.ndarray]],
    loss: Callable[..., Tensor],
    steps: int,
    checkpoint: Path,
    learning_rate: float = 5e-3,
) -> None:
    """`batch_at(step)` gives the input and then the targets. It depends on the step alone, so a run can resume."""
    torch.set_flush_denormal(True)
    optimiser = torch.optim.AdamW(network.parameters(), learning_rate, weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, learning_rate, total_steps=steps, pct_start=0.05, anneal_strategy="linear"
    )
    parts: dict[str, nn.Module | torch.optim.Optimizer | torch.optim.lr_scheduler.LRScheduler]
    parts = {"network": network, "optimiser": optimiser, "schedule": schedule}
    if checkpoint.exists():
        for name, state in torch.load(checkpoint, weights_only=True).items():
            parts[name].load_state_dict(state)
    network.train()
    began, recent, first_seed = time.monotonic(), [], torch.initial_seed()
    for step in range(schedule.last_epoch, steps):
        inputs, *targets = (torch.from_numpy(np.asarray(array, dtype=np.float32)) for array in batch_at(step))
        if inputs.ndim == 4:
            inputs = inputs.contiguous(memory_format=torch.channels_last)
        torch.manual_seed(first_seed + step)  # For dropout, so that a resumed run goes the same way.
        value = loss(network(inputs), *targets)
        optimiser.zero_grad()
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        optimiser.step()
        schedule.step()
        recent.append(value.item())
        if (step + 1) % _CHECKPOINT_STEPS == 0 or step + 1 == steps:
            torch.save({name: part.state_dict() for name, part in parts.items()}, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            elapsed_s = time.monotonic() - began
            print(
                f"{checkpoint.stem}: step {step + 1}/{steps}, loss {np.mean(recent):.3f}, {elapsed_s:.0f} s",
                file=sys.stderr,
            )
            recent = []
    network.eval()


def export(network: nn.Module, example: np.ndarray, free_axes: dict[int, str], outputs: list[str], path: Path) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # The newer exporter writes stack traces, with this machine's paths, into the file.
        torch.onnx.export(
            network.eval(),
            (torch.from_numpy(example.astype(np.float32)),),
            str(path),
            input_names=["input"],
            output_names=outputs,
            dynamic_axes={"input": free_axes},
            opset_version=17,
            dynamo=False,
        )
