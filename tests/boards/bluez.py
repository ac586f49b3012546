"""A stand-in for BlueZ on a D-Bus of its own, so that the real bleak runs with no radio."""

import asyncio
import select
import subprocess
import threading
from contextlib import contextmanager

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

ADAPTER = "/org/bluez/hci0"
_CONFIGURATION = """<busconfig><listen>unix:path={socket}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
{rule}</policy></busconfig>"""


@contextmanager
def private_bus(folder, rule=""):
    """Its address."""
    (folder / "bus.conf").write_text(_CONFIGURATION.format(socket=folder / "bus", rule=rule))
    command = ["dbus-daemon", f"--config-file={folder / 'bus.conf'}", "--print-address", "--nofork"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as daemon:
        try:
            yield daemon.stdout.readline().strip()
        finally:
            daemon.terminate()


def _variants(**properties):
    signatures = {bool: "b", str: "s", list: "as", bytes: "ay", int: "n"}
    special = {"Adapter": "o", "Device": "o", "Service": "o", "MTU": "q"}
    return {
        name: Variant(special.get(name) or signatures[type(value)], value)
        for name, value in properties.items()
    }


class Device:
    def __init__(self, name, address, service, characteristics):
        """`characteristics` gives the flags of each by its UUID."""
        self.path = f"{ADAPTER}/dev_{address.replace(':', '_')}"
        self.is_in_range, self.is_connected = True, False
        self.subscribed, self.log = set(), []
        """The log has each write, as its UUID and bytes, and each "disconnect"."""
        own = _variants(Name=name, Alias=name, Address=address, Adapter=ADAPTER, UUIDs=[service], RSSI=-60)
        self.paths = {
            uuid: f"{self.path}/service0010/char{0x11 + 3 * at:04x}"
            for at, uuid in enumerate(characteristics)
        }
        self.objects = {
            self.path: {
                "org.bluez.Device1": own | _variants(Connected=False, Paired=False, ServicesResolved=False)
            },
            f"{self.path}/service0010": {"org.bluez.GattService1": _variants(UUID=service, Device=self.path)},
        }
        for uuid, flags in characteristics.items():
            own = _variants(UUID=uuid, Service=f"{self.path}/service0010", Flags=flags, Value=b"", MTU=7)
            self.objects[self.paths[uuid]] = {"org.bluez.GattCharacteristic1": own}


class Bluez:
    def __init__(self, address, devices, adapter):
        self._devices, self._is_discovering = devices, False
        self._objects = {path: each for device in devices for path, each in device.objects.items()}
        if adapter:
            self._objects[ADAPTER] = {
                "org.bluez.Adapter1": _variants(Powered=adapter == "on", Roles=["central"])
            }
        self._loop = asyncio.new_event_loop()
        self._loop.run_until_complete(self._start(address))
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    async def _start(self, address):
        self._bus = await MessageBus(address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        self._advertise()

    def close(self):
        for step in (self._bus.disconnect, self._loop.stop):
            self._loop.call_soon_threadsafe(step)
        self._thread.join()
        self._loop.close()

    def _change(self, path, **properties):
        ((interface, own),) = self._objects[path].items()
        own |= _variants(**properties)
        body = [interface, _variants(**properties), []]
        select.select([], [self._bus._sock], [])  # dbus-fast takes a full socket for a lost one
        self._bus.send(
            Message.new_signal(path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body)
        )

    def _advertise(self):
        for device in self._devices:
            if self._is_discovering and device.is_in_range and not device.is_connected:
                self._change(device.path, RSSI=-61)
        self._loop.call_later(0.05, self._advertise)

    def _set_connected(self, device, is_connected):
        device.is_connected, device.subscribed = is_connected, set()
        self._change(device.path, Connected=is_connected, ServicesResolved=is_connected)

    def _answer(self, message):
        if message.message_type != MessageType.METHOD_CALL:
            return None
        if message.member == "GetManagedObjects":
            return Message.new_method_return(message, "a{oa{sa{sv}}}", [self._objects])
        device = next((each for each in self._devices if message.path.startswith(each.path)), None)
        uuid = device and next((uuid for uuid, path in device.paths.items() if path == message.path), None)
        if message.member in ("StartDiscovery", "StopDiscovery"):
            self._is_discovering = message.member == "StartDiscovery"
        elif device and not (device.is_in_range and (device.is_connected or not uuid)):
            return Message.new_error(message, "org.bluez.Error.Failed", "Not connected")
        elif message.member in ("Connect", "Disconnect"):
            device.log += ["disconnect"] * (message.member == "Disconnect")
            self._set_connected(device, message.member == "Connect")
        elif message.member == "StartNotify":
            device.subscribed.add(uuid)
        elif message.member == "WriteValue":
            device.log.append((uuid, bytes(message.body[0])))
        return Message.new_method_return(message)

    def notify(self, device, uuid, value):
        if uuid in device.subscribed:
            self._loop.call_soon_threadsafe(lambda: self._change(device.paths[uuid], Value=value))

    def lose(self, device):
        device.is_in_range, device.subscribed = False, set()
        self._loop.call_soon_threadsafe(self._set_connected, device, False)
