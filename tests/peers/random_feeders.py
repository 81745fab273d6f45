"""Draws synthetic OpenDSS scripts: a small feeder, and then edits and solves in random order.

To cover another class, write a function that takes a `Script` and gives the lines that add one, mark it `@part`, and
have it register its edits with `script.may`.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

SHAPE_VALUES = 24

Draw = Callable[[], str]


@dataclass
class Script:
    rng: random.Random
    #: How long each value of the daily shapes lasts; `None` for a snapshot, which has no shapes.
    interval_s: int | None
    edits: list[Draw] = field(default_factory=list)
    has_stepped_bank: bool = False

    def pick(self, *choices: object) -> str:
        return str(self.rng.choice(choices))

    def number(self, low: float, high: float) -> str:
        return f"{self.rng.uniform(low, high):.5g}"

    def some(self, share: float, settings: list[Draw]) -> str:
        return " ".join(draw() for draw in settings if self.rng.random() < share)

    def may(self, *edits: Draw) -> None:
        self.edits += edits

    def may_edit(self, name: str, settings: list[Draw]) -> None:
        self.may(lambda: f"Edit {name} {self.rng.choice(settings)()}")

    def daily(self, shape: str) -> str:
        return f"daily={shape}" if self.interval_s else ""


Part = Callable[[Script], list[str]]
PARTS: list[Part] = []


def part(add: Part) -> Part:
    PARTS.append(add)
    return add


@part
def source(s: Script) -> list[str]:
    s.may_edit("Vsource.source", [lambda: f"pu={s.number(0.97, 1.04)}"])
    return [f"New Circuit.synthetic basekv=12.47 pu={s.number(0.97, 1.04)} bus1=head mvasc3=200 mvasc1=180"]


@part
def shapes(s: Script) -> list[str]:
    def shape(name: str, low: float) -> str:
        values = " ".join(s.number(low, 1.2) for _ in range(SHAPE_VALUES))
        return f"New LoadShape.{name} npts={SHAPE_VALUES} sinterval={s.interval_s} mult=[{values}]"

    return [shape("demand", 0.2), shape("output", 0)] if s.interval_s else []


@part
def lines(s: Script) -> list[str]:
    impedances: list[Draw] = [
        lambda: f"r1={s.number(0.1, 0.4)} x1={s.number(0.3, 0.6)} r0=0.6 x0=1.5 {s.pick('', 'c1=9 c0=4')}",
        lambda: "rmatrix=[.3|.1 .3|.1 .1 .3] xmatrix=[.8|.3 .8|.25 .3 .8] cmatrix=[9|-2 9|-1 -2 9]",
        lambda: f"linecode={s.pick('matrix', 'sequence')}",
        lambda: "geometry=pole units=km",
    ]
    added = [
        "New LineCode.matrix units=km rmatrix=[.2|.05 .2|.05 .05 .2] xmatrix=[.6|.2 .6|.15 .2 .6]",
        "New LineCode.sequence units=km r1=0.25 x1=0.4 r0=0.5 x0=1.2 c1=10 c0=5",
        "New WireData.wire rac=0.2 runits=km gmrac=0.7 gmrunits=cm radius=0.9 radunits=cm",
        "New LineGeometry.pole nconds=3 nphases=3 units=m cond=1 wire=wire x=-1 h=9",
        "~ cond=2 wire=wire x=0 h=10 cond=3 wire=wire x=1 h=9",
    ]
    for name, ends in {"trunk": "head a", "middle": "b c", "end": "c d", "spur": "c spur"}.items():
        added += [f"New Line.{name} {ends} {s.rng.choice(impedances)()} length={s.number(1, 3)} units=km"]
        s.may_edit(f"Line.{name}", [*impedances, lambda: f"length={s.number(1, 3)}", lambda: "x1=0.45"])
    return added


@part
def loads(s: Script) -> list[str]:
    s.may(lambda: f"Set LoadMult={s.number(0.2, 1.3)}")
    s.may_edit("Load.d", [lambda: f"kw={s.number(100, 2000)}", lambda: f"enabled={s.pick('yes', 'no')}"])
    common = f"vminpu=0.7 vmaxpu=1.3 {s.daily('demand')}"
    return [
        f"New Load.d bus1=d kw={s.number(300, 2000)} pf={s.number(0.8, 0.98)} {common}",
        f"New Load.c bus1=c.{s.pick(1, 2, 3)} phases=1 kv=7.2 kw={s.number(50, 500)} {common}",
        f"New Load.spur bus1=spur kw={s.number(100, 500)} model=2 {common}",
    ]


@part
def generator(s: Script) -> list[str]:
    def power() -> str:
        return f"kw={s.pick(10, s.number(500, 4500))} pf=1"

    s.may_edit("Generator.g", [power])
    return [f"New Generator.g bus1=d {power()} vminpu=0.7 vmaxpu=1.3 {s.daily('output')}"]


@part
def regulators(s: Script) -> list[str]:
    settings: list[Draw] = [
        lambda: f"vreg={s.number(117, 126)}",
        lambda: f"band={s.number(1, 4)}",
        lambda: f"r={s.number(0, 4)} x={s.number(0, 6)}",
        lambda: f"ldc_z={s.pick(0, s.number(0, 4))}",
        lambda: f"delay={s.pick(10, 15, 30, 45, 90)} tapdelay={s.pick(2, 5)}",
        lambda: f"maxtapchange={s.pick(0, 1, 3, 16, 16)}",
        lambda: f"vlimit={s.number(123, 128)}",
        lambda: f"{s.pick('reversible', 'cogen')}=yes",
        lambda: f"revvreg={s.number(118, 124)} revband={s.number(2, 5)}",
        lambda: f"revr={s.number(0, 3)} revx={s.number(0, 3)} rev_z={s.number(0, 3)}",
        lambda: f"revthreshold={s.number(20, 500)} revdelay={s.pick(5, 20, 60)}",
        lambda: f"revneutral={s.pick('yes', 'no')}",
        lambda: f"tapnum={s.rng.randint(-8, 8)}",
        # A delay in fractions of a second would fall between OpenDSS's steps.
        lambda: f"inversetime={'no' if s.interval_s else 'yes'}",
    ]

    def unit(name: str, phases: int, nodes: str) -> list[str]:
        kv = 12.47 if phases == 3 else 7.2
        senses = s.pick("", "", f"ptphase={s.pick('max', 'min', phases)}", f"bus=d{nodes} remoteptratio=59")
        s.may_edit(f"RegControl.{name}", [*settings, lambda: f"enabled={s.pick('yes', 'no')}"])
        s.may_edit(f"Transformer.{name}", [lambda: f"wdg=2 tap={s.pick(0.975, 1, 1.025)}"])
        return [
            f"New Transformer.{name} phases={phases} buses=[a{nodes} b{nodes}] kvs=[{kv} {kv}] kva=9000 xhl=0.1",
            f"New RegControl.{name} transformer={name} winding=2 ptratio=60 {senses} {s.some(0.35, settings)}",
        ]

    if s.rng.random() < 0.7:
        return unit("gang", 3, "")
    return [line for phase in (1, 2, 3) for line in unit(f"unit{phase}", 1, f".{phase}")]


@part
def capacitors(s: Script) -> list[str]:
    def bank(name: str) -> list[str]:
        steps, conn, phase = s.rng.choice([1, 1, 2, 3]), s.pick("wye", "delta"), s.pick(1, 2, 3, "avg", "max", "min")
        s.has_stepped_bank |= steps > 1
        ratio = 104 if conn == "delta" and phase.isdigit() else 60
        kinds: list[Draw] = [
            lambda: f"type=voltage on={s.number(114, 120)} off={s.number(123, 127)}",
            lambda: f"type=current ctratio=1 on={s.number(70, 110)} off={s.number(20, 50)}",
            lambda: f"type=kvar on={s.number(250, 600)} off={s.number(-500, -250)}",
            lambda: f"type=pf on={s.number(0.85, 0.98)} off={s.number(-0.98, -0.85)} pctminkvar={s.pick(50, 20, 120)}",
            lambda: f"type=time on={s.pick(0, 0.10125, 6, 20)} off={s.pick(0.25125, 5, 22)}",
        ]
        settings: list[Draw] = [
            lambda: f"delay={s.pick(5, 15, 40)} delayoff={s.pick(5, 15, 70)} deadtime={s.pick(0, 100, 300)}",
            lambda: f"voltoverride=yes vmin={s.number(110, 118)} vmax={s.number(124, 130)}",
            lambda: f"ctphase={s.pick(1, 2, 3, 'avg', 'max', 'min')}",
        ]

        def states() -> str:
            closed = s.rng.randint(0, steps)
            return f"states=[{'1 ' * closed}{'0 ' * (steps - closed)}]"

        s.may_edit(f"CapControl.{name}", [*kinds, *settings, lambda: "enabled=no", lambda: "vbus=d"])
        s.may_edit(f"Capacitor.{name}", [states])
        s.may(lambda: f"{s.pick('Open', 'Close')} Capacitor.{name} 1")
        element = s.pick("line.middle", "line.trunk", "line.middle terminal=2")
        return [
            f"New Capacitor.{name} bus1={s.pick('c', 'd')} conn={conn} kvar={s.number(200, 450)} numsteps={steps}",
            f"~ {states()}",
            f"New CapControl.{name} capacitor={name} element={element} ptratio={ratio} ptphase={phase}",
            f"~ {s.rng.choice(kinds)()} {s.some(0.4, settings)}",
        ]

    return [line for number in range(s.rng.randint(0, 2)) for line in bank(f"bank{number}")]


@part
def switching(s: Script) -> list[str]:
    kind = s.pick("SwtControl", "SwtControl", "Fuse", "Recloser", "Relay")
    # A fuse's `Action` corrupts the memory of this release of OpenDSS.
    states = ["state", "normal"] if kind == "Fuse" else ["state", "normal", "action"]
    settings: list[Draw] = [lambda: f"{s.pick(*states)}={s.pick('open', 'close')}"] * 2
    if kind == "SwtControl":
        settings += [lambda: s.pick("lock=yes", "lock=no", "reset=yes")]
        # Its action is carried out before a run, and not after its delay.
        subject = "switchedobj=line.spur delay=0"
    else:
        subject = f"monitoredobj=line.spur {'ratedcurrent' if kind == 'Fuse' else 'phasetrip'}=9000"
    s.may_edit(f"{kind}.spur", settings)
    s.may(lambda: f"{s.pick('Open', 'Close')} Line.spur 1 {s.pick('', '', 2)}")
    return [f"New {kind}.spur {subject} {s.some(0.3, settings)}"]


@part
def solar(s: Script) -> list[str]:
    """No curves in a day, where OpenDSS's take seconds to settle, or beside a stepped bank, which gets a warning."""
    settings: list[Draw] = [
        lambda: f"irradiance={s.number(0.1, 1.1)}",
        lambda: f"pf={s.pick(1, 0.95, -0.9)}",
        lambda: f"%pmpp={s.number(50, 100)}",
    ]
    s.may_edit("PVSystem.sun", settings)
    plant = f"bus1=c kv=12.47 kva=900 pmpp={s.number(300, 900)} vminpu=0.7 vmaxpu=1.3 {s.daily('output')}"
    added = [f"New PVSystem.sun {plant} {s.some(0.3, settings)}"]
    if not s.interval_s and s.rng.random() < 0.5 and not s.has_stepped_bank:
        added += [
            "New XYCurve.vars npts=4 xarray=[0.92 0.98 1.02 1.08] yarray=[0.44 0 0 -0.44]",
            f"New InvControl.sun mode=voltvar vvc_curve1=vars refreactivepower={s.pick('varmax', 'varaval')}",
            "~ deltaq_factor=0.4 voltagechangetolerance=1e-8 varchangetolerance=1e-6",
        ]
    return added


def draw(seed: int, interval_s: int | None = None) -> list[str]:
    s = Script(random.Random(seed), interval_s)
    script = [line for add in PARTS for line in add(s)]
    script += ["Set VoltageBases=[12.47]", "CalcVoltageBases"]
    commands = ["Set ControlMode=Static", "Set Mode=Snap", "Reset", "CalcVoltageBases"]
    # The vars that a curve set in an earlier solve are not kept, which gets a warning.
    commands += [] if any("InvControl" in line for line in script) else ["Set ControlMode=Off"]
    for _ in range(s.rng.randint(0, 14)):
        command = s.pick(*commands)
        script += s.rng.choices(["Solve", command, s.rng.choice(s.edits)()], [3, 1, 6])
    return [*script, "Set ControlMode=Static", "Set Mode=Daily"] if interval_s else script
