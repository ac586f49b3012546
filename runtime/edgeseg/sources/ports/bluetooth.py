"""A Bluetooth LE device as a wire: a Polar H10, or any board with the Nordic UART service."""

import asyncio
import logging
import queue
import re
import threading
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from urllib.parse import unquote

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from edgeseg.errors import InputError
from edgeseg.sources.ports.protocols.codec import Protocol
from edgeseg.sources.ports.protocols.polar import POLAR, delimited
from edgeseg.sources.ports.wire import Stopped

Send = Callable[[bytes], Awaitable[None]]

POLAR_CONTROL, POLAR_DATA = (f"fb005c8{digit}-02e7-f387-1cad-8acd2d8df0c8" for digit in "12")
UART_SERVICE, UART_WRITE, UART_NOTIFY = (f"6e40000{digit}-b5a3-f393-e0a9-e50e24dcca9e" for digit in "123")
SEARCH_S, SCAN_S = 15.0, 5.0

_WAIT_S, _RETRY_S, _PARTING_S = 0.1, 0.5, 5.0
_MOST_NOTIFICATIONS, _MOST_COMMANDS = 4096, 64

# Its warnings, and its clean-up's, would come between our own lines.
logging.getLogger("bleak").addHandler(logging.NullHandler())


def _advice(error: BaseException) -> str:
    """bleak names the reason where it knows it, and else passes on what D-Bus or the system raised."""
    reason = (
        getattr(getattr(error, "reason", None), "name", "")
        + str(getattr(error, "dbus_error", ""))
        + str(getattr(error, "type", ""))
    )
    if isinstance(error, PermissionError) or re.search(
        "DENIED|AccessDenied|NotAuthorized|NotPermitted", reason
    ):
        return (
            "no permission to use Bluetooth; allow it in the system's settings, or join the bluetooth group"
        )
    if "POWERED_OFF" in reason:
        return "Bluetooth is turned off; turn it on, as with `bluetoothctl power on`"
    if isinstance(error, FileNotFoundError | ConnectionRefusedError) or re.search(
        "NO_BL|ServiceUnknown|NoOwner", reason
    ):
        return "there is no Bluetooth LE adapter, or bluetoothd is not running; plug one in, or start that"
    cause = " ".join(str(error).split())[:120] or type(error).__name__
    return f"Bluetooth failed ({cause}); bring the device near, and close other apps that use it"


def scan() -> list[tuple[str, str, int, str]]:
    """The address, name, signal strength and kind of each device that is heard, the nearest first."""
    try:
        found = asyncio.run(BleakScanner.discover(SCAN_S, return_adv=True))
    except Exception as error:
        raise InputError(_advice(error)) from error
    rows = []
    for device, heard in found.values():
        name = heard.local_name or device.name or ""
        kind = (
            "Polar H10"
            if name.startswith("Polar H10")
            else "Nordic UART" * (UART_SERVICE in heard.service_uuids)
        )
        rows.append((device.address, name, heard.rssi, kind))
    return sorted(rows, key=lambda row: -row[2])


class BluetoothWire:
    """bleak runs on a thread of its own, which connects again whenever the device is lost."""

    baud, ended = 0, False

    def __init__(self, name: str, should_stop: Callable[[], bool]) -> None:
        self.name, self._wanted = name, unquote(name.partition("://")[2]).strip().casefold()
        if not self._wanted:
            raise InputError("ble:// names no device; add a name or an address from `edgeseg ports --ble`")
        self.protocols: Mapping[str, Protocol] | None = None
        self.connected = False
        self._address = ""
        self._news: queue.Queue[bytes | bool] = queue.Queue()
        """Notifications and changes of the connection, in their order."""
        self._commands: asyncio.Queue[bytes | None] = asyncio.Queue()
        self._opened: Future[None] = Future()
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(self._keep_connected())
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        try:
            self._wait_until_open(should_stop)
        except BaseException:
            self.close()
            raise

    def _run(self) -> None:
        with suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._task)

    def _wait_until_open(self, should_stop: Callable[[], bool]) -> None:
        while not self._opened.done():
            if should_stop():
                raise Stopped
            self._thread.join(_WAIT_S / 2)
        if error := self._opened.exception():
            raise error if isinstance(error, InputError) else InputError(_advice(error))
        self.connected = bool(self._news.get())

    def _is_wanted(self, device: BLEDevice, heard: AdvertisementData) -> bool:
        """By the first words of its name, at first; and then only the very same device."""
        if self._address:
            return device.address == self._address
        name = (heard.local_name or device.name or "").casefold()
        return self._wanted in (device.address.casefold(), name) or name.startswith(f"{self._wanted} ")

    async def _keep_connected(self) -> None:
        while True:
            try:
                if await self._connect():
                    return
            except Exception as error:
                if not self._opened.done():
                    self._opened.set_exception(error)
                    return
            await asyncio.sleep(_RETRY_S)

    async def _connect(self) -> bool:
        """Until the device is lost, or until `close`, which makes it True."""
        device = await BleakScanner.find_device_by_filter(self._is_wanted, SEARCH_S)
        if not device:
            raise InputError(f"{self.name} was not found; wake or wear it, and see `edgeseg ports --ble`")
        self._address, lost = device.address, asyncio.Event()
        async with BleakClient(device, lambda _: lost.set()) as client:
            self._news.put(True)  # before any notification
            waits = []
            try:
                send = await self._subscribe(client)
                if not self._opened.done():
                    self._opened.set_result(None)
                waits = [asyncio.create_task(self._pass_on_commands(send)), asyncio.create_task(lost.wait())]
                await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
                return waits[0].done() and not waits[0].exception()
            finally:
                self._news.put(False)
                for wait in waits:
                    wait.cancel()

    def _put(self, data: bytes) -> None:
        if self._news.qsize() < _MOST_NOTIFICATIONS:
            self._news.put(data)

    async def _subscribe(self, client: BleakClient) -> Send:
        find = client.services.get_characteristic
        if (control := find(POLAR_CONTROL)) and find(POLAR_DATA):
            self.protocols = {"polar": POLAR}
            for each in (POLAR_CONTROL, POLAR_DATA):
                await client.start_notify(each, lambda _, data: self._put(delimited(bytes(data))))
            return lambda command: client.write_gatt_char(control, command, response=True)
        if not (find(UART_NOTIFY) and (inlet := find(UART_WRITE))):
            raise InputError(
                f"{self.name} has neither Polar's ECG nor the Nordic UART service; choose another"
            )
        await client.start_notify(UART_NOTIFY, lambda _, data: self._put(bytes(data)))

        async def send(command: bytes) -> None:
            size, needs_reply = (
                inlet.max_write_without_response_size,
                "write-without-response" not in inlet.properties,
            )
            for start in range(0, len(command), size):
                await client.write_gatt_char(inlet, command[start : start + size], response=needs_reply)

        return send

    async def _pass_on_commands(self, send: Send) -> None:
        while (command := await self._commands.get()) is not None:
            await send(command)

    def read(self, unhurried_s: float = 0.0) -> bytes:
        """What has arrived, after a tenth of a second at most. A change of `connected` comes by itself."""
        data = b""
        with suppress(queue.Empty):
            while not data or isinstance(self._news.queue[0] if self._news.queue else None, bytes):
                news = self._news.get(timeout=_WAIT_S)
                if isinstance(news, bool):
                    self.connected = news
                    break
                data += news
        return data

    def write(self, data: bytes) -> None:
        if self.connected and self._commands.qsize() < _MOST_COMMANDS:
            self._loop.call_soon_threadsafe(self._commands.put_nowait, data)

    def set_baud(self, baud: int) -> None:
        pass

    def close(self) -> None:
        """All that was written is sent first. A strap that is not told to stop drains its battery."""
        self._loop.call_soon_threadsafe(self._commands.put_nowait, None)
        self._thread.join(_PARTING_S if self.connected else 0)
        self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join(_PARTING_S)
