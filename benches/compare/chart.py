"""The chart of size against compression speed, as SVG."""
import math
from dataclasses import dataclass

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 680, 360, 64, 24, 24, 52


@dataclass
class Point:
    label: str
    speed: float
    size: float


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


def draw(points: list[Point]) -> str:
    slowest, fastest = min(point.speed for point in points) / 1.5, max(point.speed for point in points) * 2
    lowest = math.floor(min(point.size for point in points) * 10 - 0.3)
    highest = math.ceil(max(point.size for point in points) * 10 + 0.3)

    def x(speed: float) -> float:
        return LEFT + math.log(speed / slowest, fastest / slowest) * (WIDTH - LEFT - RIGHT)

    def y(size: float) -> float:
        return HEIGHT - BOTTOM - (size * 10 - lowest) / (highest - lowest) * (HEIGHT - TOP - BOTTOM)

    middle = 'text-anchor="middle"'
    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>']
    for tenths in range(lowest, highest + 1):
        parts.append(f'<path d="M{LEFT} {y(tenths / 10):.0f}H{WIDTH - RIGHT}" stroke="#ddd"/>')
        parts.append(text(LEFT - 8, y(tenths / 10) + 4, f"{tenths / 10:.1f}", 'text-anchor="end"'))
    for speed in (speed for speed in [1, 3, 10, 30, 100, 300, 1000] if slowest < speed < fastest):
        parts.append(f'<path d="M{x(speed):.0f} {TOP}V{HEIGHT - BOTTOM}" stroke="#ddd"/>')
        parts.append(text(x(speed), HEIGHT - BOTTOM + 18, f"{speed}×", middle))
    for point in points:
        colour = 'fill="#0b62c4"' if point.label.startswith("slpz") else 'fill="#555"'
        parts.append(f'<circle cx="{x(point.speed):.0f}" cy="{y(point.size):.0f}" r="5" {colour}/>')
        parts.append(text(x(point.speed), y(point.size) - 10, point.label.removesuffix(" -T1"), f"{middle} {colour}"))
    parts.append(text(WIDTH / 2, HEIGHT - 12, "compression speed, as a multiple of xz -9's (right is faster)", middle))
    parts.append(text(-HEIGHT / 2 + 14, 18, "size, as a share of xz -9's (lower is smaller)", f'{middle} transform="rotate(-90)"'))
    head = f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" font-family="sans-serif" font-size="13">'
    return "\n".join([head, *parts, "</svg>", ""])
