"""Paints what tmux captured of a terminal, as a terminal emulator would."""

from pathlib import Path

from matplotlib.font_manager import FontProperties, findfont
from PIL import Image, ImageDraw, ImageFont
from rich.console import Console
from rich.terminal_theme import TerminalTheme
from rich.text import Text

WIDTH, HEIGHT, MARGIN = 12, 24, 16
COLOURS = [
    *((0, 0, 0), (240, 100, 100), (110, 205, 130), (225, 190, 90)),
    *((100, 150, 240), (205, 130, 220), (90, 200, 215), (215, 215, 215)),
]
THEME = TerminalTheme((22, 24, 29), (220, 223, 228), COLOURS, COLOURS)
BRAILLE_DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]


def paint(capture: str, columns: int, target: Path) -> None:
    lines, console = Text.from_ansi(capture.rstrip("\n")).split(allow_blank=True), Console()
    size = (columns * WIDTH + 2 * MARGIN, len(lines) * HEIGHT + 2 * MARGIN)
    image = Image.new("RGB", size, THEME.background_color)
    draw = ImageDraw.Draw(image)
    fonts = [
        ImageFont.truetype(findfont(FontProperties("DejaVu Sans Mono", weight=weight)), 20)
        for weight in ("normal", "bold")
    ]
    for row, line in enumerate(lines):
        for column, letter in enumerate(line.plain):
            style = line.get_style_at_offset(console, column)
            x, y = MARGIN + column * WIDTH, MARGIN + row * HEIGHT
            ink = style.color.get_truecolor(THEME) if style.color else THEME.foreground_color
            colour = tuple(round(part * (0.6 if style.dim else 1)) for part in ink)
            if style.reverse:
                draw.rectangle((x, y, x + WIDTH, y + HEIGHT - 1), colour)
                colour = THEME.background_color
            if 0 <= (dots := ord(letter) - 0x2800) < 256:
                for bit, (across, down) in enumerate(BRAILLE_DOTS):
                    if dots >> bit & 1:
                        draw.circle((x + 3 + 6 * across, y + 3 + 6 * down), 2, colour)
            else:
                draw.text((x, y), letter, colour, fonts[bool(style.bold)])
    image.quantize(128, Image.Quantize.FASTOCTREE).save(target, optimize=True)
