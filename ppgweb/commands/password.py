import argparse

from ppgweb.commands import runtime

add_arguments = runtime.add_user_arguments


def run(options: argparse.Namespace) -> None:
    runtime.start_django()
    print(runtime.user_named(options.username, options.create).reset_password())
