"""The diagram on a run's page: where each unit stands, and along which wires the signal can flow."""

from ftcsim.report.page import Data

WIDTH, BOX_WIDTH, BOX_HEIGHT = 900, 104, 46
TOP, MIDDLE, BOTTOM = 40, 105, 170
TITLES = {
    "arbiter": "Bus arbiter",
    "stb": "STB",
    "vote": "2-of-3 vote",
    "station": "A/M station",
    "plant": "Valve → plant",
    "breakers": "Trip breakers",
}

# A wire is its two ends, and any other unit that must be active for it to carry the signal.
LAYOUTS: dict[str, tuple[dict[str, tuple[int, int]], list[str]]] = {
    "simplex": ({"cpu.A": (220, MIDDLE), "io.A": (450, MIDDLE)}, ["cpu.A io.A", "io.A station cpu.A"]),
    "dual": (
        {
            "mlc.A": (70, TOP),
            "mlc.B": (70, BOTTOM),
            "arbiter": (220, MIDDLE),
            "sib.A": (370, TOP),
            "sib.B": (370, BOTTOM),
            "stb": (520, MIDDLE),
        },
        [
            "mlc.A arbiter",
            "mlc.B arbiter",
            "arbiter sib.A",
            "arbiter sib.B",
            "sib.A stb",
            "sib.B stb",
            "stb station",
        ],
    ),
    "tmr": (
        {
            **{
                f"{group}.{unit}": (x, y)
                for group, x in (("sensor", 70), ("cpu", 235))
                for unit, y in zip("ABC", (TOP, MIDDLE, BOTTOM), strict=True)
            },
            "vote": (385, MIDDLE),
            "io.A": (530, TOP),
            "io.B": (530, BOTTOM),
        },
        [
            *(f"sensor.{sensor} cpu.{cpu}" for sensor in "ABC" for cpu in "ABC"),
            *(f"cpu.{cpu} vote" for cpu in "ABC"),
            "vote io.A",
            "vote io.B",
            "io.A station",
            "io.B station",
        ],
    ),
}


def diagram(controller: str, is_protected: bool) -> Data:
    places, wires = LAYOUTS[controller]
    places, wires = places | {"station": (680, MIDDLE), "plant": (830, MIDDLE)}, [*wires, "station plant"]
    if is_protected:
        rows = dict(zip("ABCD", range(250, 450, 54), strict=True))
        places |= {
            f"{group}.{unit}": (x, y) for group, x in (("bp", 220), ("lcl", 450)) for unit, y in rows.items()
        }
        places["breakers"] = (680, 331)
        wires += (
            [f"bp.{one} lcl.{other}" for one in rows for other in rows]
            + [f"lcl.{unit} breakers" for unit in rows]
            + ["breakers plant"]
        )
    return {
        "width": WIDTH,
        "height": max(y for _, y in places.values()) + 40,
        "box": (BOX_WIDTH, BOX_HEIGHT),
        "nodes": [
            {"name": name, "title": TITLES.get(name, name), "x": x, "y": y} for name, (x, y) in places.items()
        ],
        "wires": [
            {"needs": wire, "path": _path(*(places[end] for end in wire.split()[:2]))} for wire in wires
        ],
    }


def _path(start: tuple[int, int], end: tuple[int, int]) -> str:
    left, right = start[0] + BOX_WIDTH // 2, end[0] - BOX_WIDTH // 2
    middle = (left + right) // 2
    return f"M{left},{start[1]} C{middle},{start[1]} {middle},{end[1]} {right},{end[1]}"
