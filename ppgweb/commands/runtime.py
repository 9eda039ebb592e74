"""What the subcommands that need the database share."""

import argparse
import gc
import os
import signal
import socket
import threading
from typing import Any

from algorithms.core.errors import InputError

# At least two, so that one is always free for short jobs.
DEFAULT_CONCURRENCY = min(max(os.cpu_count() or 1, 2), 4)


def add_user_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("username")
    parser.add_argument("--create", action="store_true", help="create the user if there is none of that name")


def user_named(username: str, create: bool) -> Any:
    from django.core.exceptions import ValidationError

    from ppgweb.accounts.models import User

    if user := User.objects.filter(username=username).first():
        return user
    if not create:
        raise InputError(f"There is no user {username!r}. Add --create to make one.")
    try:
        User(username=username).clean_fields(exclude=["password"])
    except ValidationError as error:
        raise InputError(f"{username!r} cannot be a user name. {' '.join(error.messages)}") from error
    return User.objects.create_user(username)


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"Port {port} cannot be used: {error}. Choose another with --port.") from error


def stop_requested() -> threading.Event:
    """Set by Ctrl-C, SIGTERM, or the terminal closing."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, lambda *_: stopping.set())
    return stopping


def serve_site(listener: socket.socket) -> None:
    """In a thread that ends with the process."""
    from django.urls import reverse

    from ppgweb.commands import webserver
    from ppgweb.results import stored
    from ppgweb.server import memory
    from ppgweb.wsgi import application

    memory.reuse_freed()
    reverse("healthz")  # Loads every view.
    gc.freeze()  # Or the collector walks all those modules again and again, and stalls a request each time.
    threading.Thread(target=webserver.create(application, listener).run, daemon=True).start()
    threading.Thread(target=stored.catch_up, daemon=True).start()
