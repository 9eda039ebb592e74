import argparse
from importlib import import_module
from pathlib import Path

from algorithms import datasets, trained
from algorithms.errors import InputError
from algorithms.training.run import Run
from ppgweb import environment

MODELS = ("fusion", "quality", "classical")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", choices=MODELS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1.0, help="scale the length of training (default: 1)")
    parser.add_argument("--jobs", type=int, default=2, help="processes to use (default: 2)")
    parser.add_argument("--out", type=Path, default=trained.FOLDER, help="where the weights go (default: the package)")
    parser.add_argument(
        "--work", type=Path, help="where checkpoints go; a run resumes from them (default: the data folder)"
    )
    trainable = [name for name, dataset in datasets.DATASETS.items() if dataset.trainable]
    parser.add_argument("--without", action="append", default=[], choices=trainable, help="leave out a whole device")


def run(options: argparse.Namespace) -> None:
    datasets.root()
    name = "-".join([f"seed{options.seed}", f"effort{options.effort:g}", *options.without])
    work = options.work or environment.subfolder("training") / name
    for folder in (work, options.out):
        folder.mkdir(parents=True, exist_ok=True)
    try:
        trainer = import_module(f"algorithms.training.{options.model}")
    except ModuleNotFoundError as error:
        raise InputError(f"Training needs {error.name}. Install ppgweb with its train extra.") from error
    trainer.train(Run(options.out, work, options.seed, options.effort, options.jobs, tuple(options.without)))
