"""How fast a link must be to carry what a build sends of its own input."""

from edgeseg.limits import TIME_SCALES
from edgeseg.sources.ports.protocols.link_frames import Flags
from edgeseg_firmware.build import Options
from edgeseg_firmware.feeding import MOST_FRAME_VALUES

_FRAMING = 9  # kind, sequence number, checksum, COBS and the zero
_BEAT, _WAVE, _TRIGGER, _QUALITY = 25, 22, 13, 15
_HELLO, _HELLO_CHANNEL = 20, 16
_FRAMES_A_SECOND, _HELLOS_A_SECOND = 50, 4
_FAST_HEART_HZ = 200 / 60
_BITS_A_BYTE = 10
_USUAL_BAUDS = (9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600, 1_000_000, 2_000_000, 3_000_000)


def least_baud(options: Options) -> int:
    """For a heart at 200 a minute, or as many times faster as the subject is."""
    channels = options.channels
    bytes_a_second: float = _HELLOS_A_SECOND * (_FRAMING + _HELLO + _HELLO_CHANNEL * channels)
    if Flags.SAMPLES in options.sends:
        rows = min(max(int(options.fs) // _FRAMES_A_SECOND, 1), MOST_FRAME_VALUES // channels)
        bytes_a_second += options.fs / rows * (_FRAMING + 4 + 4 * rows * channels)
    if Flags.EVENTS in options.sends:
        heartbeat = sum(_FRAMING + size for size in [_BEAT, *[_WAVE] * 3, *[_TRIGGER] * options.triggers])
        bytes_a_second += channels * (
            heartbeat * _FAST_HEART_HZ * TIME_SCALES[options.subject] + _FRAMING + _QUALITY
        )
    return round(_BITS_A_BYTE * bytes_a_second)


def shortfall(options: Options) -> str | None:
    """What is wrong and the remedy, if the link is too slow."""
    needed = least_baud(options)
    if needed <= options.baud:
        return None
    enough = next((baud for baud in _USUAL_BAUDS if baud >= needed), needed)
    less = "--send events" if Flags.SAMPLES in options.sends else "fewer --channels"
    return (
        f"this build sends up to {needed:,} bits a second, and its link takes {options.baud:,}; "
        f"give --baud {enough}, or {less}"
    )
