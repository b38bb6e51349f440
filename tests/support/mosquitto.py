"""Mosquitto on loopback, with the settings and permissions in deploy/."""

import getpass
import os
import shutil
import socket
import subprocess

import pytest

from qmb_cli.office.ports import Ports
from support import ROOT
from support.office import WAIT_S, eventually

SETTINGS = ROOT / "deploy" / "mosquitto"


class Mosquitto:
    def __init__(self, folder, passwords=(("office", "o"), ("field", "f")), more_settings=""):
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self._program:
            pytest.skip("Mosquitto is not installed")
        with Ports() as ports:
            self.port = ports.take_any("127.0.0.1")
        self.urls = {
            user: f"mqtt://{user}:{word}@127.0.0.1:{self.port}" for user, word in passwords
        }
        self._file = folder / "mosquitto.conf"
        (folder / "passwords").write_text("".join(f"{user}:{word}\n" for user, word in passwords))
        subprocess.run(["mosquitto_passwd", "-U", folder / "passwords"], check=True)
        settings = (SETTINGS / "mosquitto.conf").read_text()
        settings = settings.replace("listener 1883", f"listener {self.port} 127.0.0.1")
        settings = settings.replace("/mosquitto/data", str(folder))
        settings = settings.replace("/mosquitto/config", str(SETTINGS))
        self._file.write_text(f"{settings}user {getpass.getuser()}\n{more_settings}")
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        command = [self._program, "-c", self._file]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        eventually(self._is_listening, "Mosquitto's start")

    def kill(self):
        self.process.kill()
        self.process.wait(WAIT_S)

    def _is_listening(self):
        assert self.process.poll() is None, "Mosquitto stopped"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
