"""Training fusion. Scenes cost more to make than to learn from, so they are made once and shared by all networks."""

import sys
from pathlib import Path

import numpy as np
import torch
from scipy.signal import firwin, resample_poly

from algorithms import trained
from algorithms.estimators.fusion import evidence
from algorithms.training import cards, corpus, fusion_interval, fusion_network, loop
from algorithms.training.run import Run
from algorithms.training.scenes import Scenes

SCENE_WINDOWS = 48
BATCH_SCENES = 8
SCENES_PER_FOLD, STEPS, FOLD_STEPS = 9000, 10000, 4500
_RECORD = np.dtype(
    [
        ("evidence", np.float16, (SCENE_WINDOWS, evidence.N_BINS, evidence.N_FEATURES)),
        *((name, np.float32, SCENE_WINDOWS) for name in ("hr_bpm", "slack_bpm", "pulse")),
    ]
)
_HALVING = firwin(41, 0.5, window=("kaiser", 5.0))


def train(run: Run) -> None:
    trained_on = tuple(name for name in corpus.REFERENCED + corpus.SELF_LABELLED if name not in run.without)
    folds = range(corpus.N_FOLDS)
    files = [run.work / f"fusion-scenes-{fold}.npy" for fold in folds]
    run.in_parallel(
        make_scenes, [(trained_on, fold, run.scaled(SCENES_PER_FOLD), run.seed, files[fold]) for fold in folds]
    )
    networks = []
    for left_out in (None,) if run.without else (None, *folds):
        name = trained.file_name("fusion", left_out)
        steps = run.scaled(STEPS if left_out is None else FOLD_STEPS)
        scenes = [files[fold] for fold in folds if fold != left_out]
        networks.append((scenes, steps, run.seed, run.out / name, run.work / f"{Path(name).stem}.pt"))
    run.in_parallel(train_network, networks)
    if not run.without:
        cards.write(run.out, "fusion", trained_on, seed=run.seed, interval=fusion_interval.fit(run.out, trained_on))


def make_scenes(trained_on: tuple[str, ...], fold: int, count: int, seed: int, path: Path) -> None:
    """Pulse and motion both come from one fold, so its scenes hold nothing of anyone else."""
    if path.exists():
        return
    scenes = Scenes([example for example in corpus.load(trained_on) if example.fold == fold], SCENE_WINDOWS)
    pool = np.lib.format.open_memmap(path.with_suffix(".part"), "w+", _RECORD, (count,))
    for i in range(count):
        scene = scenes.draw(seed, fold, i)
        ppg, acc = (resample_poly(v, 1, 2, axis=0, window=_HALVING, padtype="edge") for v in (scene.ppg, scene.acc))
        pool[i] = evidence.planes(ppg, acc).transpose(1, 2, 0), scene.hr_bpm, scene.slack_bpm, scene.pulse
        if (i + 1) % 1000 == 0:
            print(f"{path.stem}: {i + 1}/{count}", file=sys.stderr)
    pool.flush()
    path.with_suffix(".part").replace(path)


def train_network(scene_files: list[Path], steps: int, seed: int, path: Path, checkpoint: Path) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    network = fusion_network.FusionNetwork().to(memory_format=torch.channels_last)
    pools = [np.load(file, mmap_mode="r") for file in scene_files]
    places = [(pool, i) for pool in pools for i in range(len(pool))]

    def batch_at(step: int) -> list[np.ndarray]:
        epoch, first = divmod(step * BATCH_SCENES, len(places) - BATCH_SCENES)
        chosen = np.random.default_rng([seed, epoch]).permutation(len(places))[first : first + BATCH_SCENES]
        batch = np.array([places[i][0][places[i][1]] for i in chosen], dtype=_RECORD)
        inputs = torch.from_numpy(batch["evidence"].copy()).float().numpy().transpose(0, 3, 1, 2)
        return [inputs, *(batch[name].copy() for name in ("hr_bpm", "slack_bpm", "pulse"))]

    loop.fit(network, batch_at, fusion_network.loss, steps, checkpoint)
    example = np.zeros((1, evidence.N_FEATURES, SCENE_WINDOWS, evidence.N_BINS))
    loop.export(network, example, {2: "windows"}, ["scores", "pulse"], path)
