from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from edgeseg.cli.ports import ports


def test_usb_ports_come_first_and_their_names_cannot_steer_the_terminal(monkeypatch, capsys):
    built_in, usb = ListPortInfo("/dev/ttyAMA0"), ListPortInfo("/dev/ttyUSB0")
    usb.vid, usb.pid, usb.description = 0x0403, 0x6015, "FT231X\x1b[2J"
    monkeypatch.setattr(list_ports, "comports", lambda include_links: [built_in, usb])
    ports()
    first, second = capsys.readouterr().out.splitlines()
    assert first.startswith("/dev/ttyUSB0  FT231X\\x1b[2J, USB 0403:6015") and second.startswith(
        "/dev/ttyAMA0"
    )


def test_with_no_port_the_simulator_is_suggested(monkeypatch, capsys):
    monkeypatch.setattr(list_ports, "comports", lambda include_links: [])
    ports()
    out, err = capsys.readouterr()
    assert out == "" and "edgeseg simulate" in err
