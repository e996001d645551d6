import os

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """A bare `pytest` uses up to four cores. `-n 0`, or naming what to run, uses one."""
    whole_suite = config.args_source is pytest.Config.ArgsSource.TESTPATHS
    undecided = getattr(config.option, "numprocesses", 0) is None
    is_worker = hasattr(config, "workerinput")
    if whole_suite and undecided and not (is_worker or config.option.usepdb):
        config.option.numprocesses = min(os.cpu_count() or 1, 4)
        config.option.dist = "worksteal"


def pytest_make_parametrize_id(val, argname):
    """Workers must agree on ids, and the bytes of a gzip or zip file hold the time."""
    return argname if isinstance(val, bytes) else None
