"""What is asked of pyserial on opening, and the advice when it fails. Windows and macOS are mocked."""

import errno
import sys

import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from edgeseg import InputError
from edgeseg.cli.ports import ports
from edgeseg.sources.ports.wire import Wire

OPENING = "could not open port 'COM3': "
CONFIGURING = "Cannot configure port, something went wrong. Original message: "


def advice_for(monkeypatch, error):
    def fail(port):
        raise error

    monkeypatch.setattr(serial.Serial, "open", fail)
    with pytest.raises(InputError) as caught:
        Wire("COM3", 9600, dtr=True)
    return str(caught.value)


@pytest.mark.parametrize(
    ("message", "advice"),
    [
        (
            OPENING + "FileNotFoundError(2, 'The system cannot find the file specified.', None, 2)",
            "no port COM3",
        ),
        (OPENING + "PermissionError(13, 'Access is denied.', None, 5)", "COM3 is in use"),
        (OPENING + "PermissionError(13, 'Zugriff verweigert', None, 5)", "COM3 is in use"),
        (
            OPENING + """OSError(22, "Le délai d'attente a expiré.", None, 121)""",
            "(Le délai d'attente a expiré)",
        ),
        (
            CONFIGURING + "PermissionError(13, 'A device is not functioning.', None, 31)",
            "connect the board again",
        ),
    ],
)
def test_windows_errors_have_no_errno(monkeypatch, message, advice):
    assert advice in advice_for(monkeypatch, serial.SerialException(message))


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_dialout_is_advice_for_linux_only(monkeypatch, capsys, tmp_path, platform):
    monkeypatch.setattr(
        list_ports, "comports", lambda include_links: [ListPortInfo(str(tmp_path / "locked"))]
    )
    monkeypatch.setattr(sys, "platform", platform)
    ports()
    refusal = advice_for(monkeypatch, serial.SerialException(errno.EACCES, "could not open port"))
    for advice in (capsys.readouterr().out, refusal):
        assert "no permission" in advice and ("dialout group" in advice) == (platform == "linux")


@pytest.mark.parametrize("dtr", [True, False])
def test_rts_goes_with_dtr(monkeypatch, dtr):
    lines = []
    monkeypatch.setattr(serial.Serial, "open", lambda port: lines.append((port.dtr, port.rts)))
    Wire("COM3", 9600, dtr).close()
    assert lines == [(dtr, dtr)]
