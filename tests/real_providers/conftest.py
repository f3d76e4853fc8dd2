"""These tests import the providers' own packages, so any attempt to connect fails the test."""

import os
import socket

import pytest

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # before qdk or azure-quantum is imported
ATTEMPTS = []


def _refuse(*arguments, **_):
    ATTEMPTS.append(arguments)  # as some providers swallow the error
    raise OSError("the tests open no connection")


socket.socket.connect = socket.socket.connect_ex = socket.getaddrinfo = _refuse


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path_factory):
    """Also hides the user's saved accounts, and keeps providers' files out of the home folder."""
    home = tmp_path_factory.mktemp("home")
    for name in ("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(home))
    yield
    assert ATTEMPTS == []
