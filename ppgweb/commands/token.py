import argparse

from ppgweb.commands import runtime

add_arguments = runtime.add_user_arguments


def run(options: argparse.Namespace) -> None:
    runtime.start_django()
    from ppgweb.accounts.models import ApiToken

    print(ApiToken.issue(runtime.user_named(options.username, options.create), "Command line"))
