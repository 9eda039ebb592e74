#!/usr/bin/env python
"""The subcommands of `ppgweb`, and Django's own."""

from ppgweb.cli import manage

if __name__ == "__main__":
    manage()
