"""The `ppgweb` command. Each subcommand's module is imported only when it runs, to keep start-up short."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from algorithms import __version__
from algorithms.core.errors import InputError

COMMANDS = {
    "serve": "Start the database, a worker and the site on this computer",
    "estimate": "Print the heart rate of recordings as CSV, with no server",
    "hrv": "Print the heart-rate variability of recordings as CSV, with no server",
    "inspect": "Print what is read from files as JSON, with no server and no estimator",
    "token": "Print a new API token for a user",
    "password": "Give a user a new password, print it, and lift any lock-out",
    "backup": "Write the database and the stored files into one archive",
    "restore": "Load such an archive into an empty ppgweb",
    "benchmark": "Reproduce the published accuracy and speed figures",
    "train": "Train the shipped models again",
    "web": "Run only the site, as one part of a server set-up",
    "worker": "Run only a worker, as one part of a server set-up",
}


def main(arguments: Sequence[str] | None = None) -> None:
    is_our_process = arguments is None
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    parser = argparse.ArgumentParser("ppgweb", description="Heart rate from wrist recordings, and how far to trust it.")
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # A path need not fit the terminal's encoding.
    try:
        if is_our_process and arguments[:1] in (["estimate"], ["hrv"], ["inspect"]):
            _prepare_for_recordings(arguments[0])
        for name, summary in COMMANDS.items():
            subparser = subparsers.add_parser(name, help=summary, description=summary + ".")
            if arguments[:1] == [name]:
                import_module(f"ppgweb.commands.{name}").add_arguments(subparser)
        options = parser.parse_args(arguments)
        status = import_module(f"ppgweb.commands.{options.command}").run(options)
        sys.stdout.flush()
    except InputError as error:
        sys.exit(f"ppgweb: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # As after `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except OSError as error:
        sys.exit(f"ppgweb: {error}")
    except MemoryError:
        sys.exit("ppgweb: This computer ran out of memory.")
    sys.exit(status)


def _prepare_for_recordings(command: str) -> None:
    """Only for a process that is ours, and before NumPy is imported."""
    # The matrices are too small for its threads to help, and with them no job could be forked.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports leave no garbage, and the collector would walk all their modules again and again, until the very end.
    gc.disable()
    from ppgweb.commands import progress
    from ppgweb.server import memory

    import_module(f"ppgweb.commands.{command}")
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    atexit.register(gc.freeze)
    memory.reuse_freed(up_to_mib=384)
    progress.tell_of_compiling()


def manage() -> None:
    """For manage.py: our subcommands, and otherwise Django's."""
    if len(sys.argv) < 2 or sys.argv[1] in (*COMMANDS, "-h", "--help", "--version"):
        return main()
    from django.core.management import execute_from_command_line

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ppgweb.settings")
    return execute_from_command_line()
