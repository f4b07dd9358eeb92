"""The optima that the cases under tests/cases quote: multiple shooting on the forward equations, solved by IPOPT.

Inputs are piecewise constant and may jump, so a plan with continuous inputs can only approach these values.
Needs casadi. Usage: optimum.py [NAME...]
"""
import sys
import time

import casadi as ca
import numpy as np
from casadi import cos, sin, sqrt

G = 9.81


def solve(name, inputs, legs, start, goal, guess_time, steps=150, path=None, fixed=False):
    """Each leg has rates `f`, bounds `c` <= 0, and optionally `end`, `reset`, `u0` and a running `cost`. None frees a goal."""
    size, opti, total, cost, state = len(start), ca.Opti(), 0, 0, ca.DM(start)
    path = path or line(start, [a if b is None else b for a, b in zip(start, goal)])
    for index, leg in enumerate(legs):
        X, U, T = opti.variable(size, steps + 1), opti.variable(inputs, steps), opti.variable()
        x, u, h = ca.SX.sym("x", size), ca.SX.sym("u", inputs), ca.SX.sym("h")
        f = ca.Function("f", [x, u], [ca.vertcat(*leg["f"](x, u))])
        k1 = f(x, u)
        k2 = f(x + h / 2 * k1, u)
        k3 = f(x + h / 2 * k2, u)
        step = ca.Function("step", [x, u, h], [x + h / 6 * (k1 + 2 * k2 + 2 * k3 + f(x + h * k3, u))]).map(steps)
        bounds = ca.Function("c", [x, u], [ca.vertcat(*leg["c"](x, u))]).map(steps)
        running = ca.Function("l", [x, u], [leg.get("cost", lambda x, u: 0)(x, u)]).map(steps)
        opti.subject_to([T >= 1e-4, X[:, 0] == state, X[:, 1:] == step(X[:, :-1], U, T / steps)])
        opti.subject_to(ca.vec(bounds(X[:, 1:], U)) <= 0)
        for condition in leg.get("end", lambda x: [])(X[:, -1]):
            opti.subject_to(condition)
        state, total = leg.get("reset", lambda x: x)(X[:, -1]), total + T
        cost += ca.sum2(running(X[:, 1:], U) + running(X[:, :-1], U)) * T / steps / 2
        opti.set_initial(T, guess_time / len(legs))
        opti.set_initial(X, np.array([path((index + k / steps) / len(legs)) for k in range(steps + 1)]).T)
        opti.set_initial(U, np.tile(np.array(leg.get("u0", [0] * inputs), float)[:, None], steps))
    for i, value in enumerate(goal):
        if value is not None:
            opti.subject_to(state[i] == value)
    if fixed:
        opti.subject_to(total == guess_time)
    opti.minimize(cost if fixed else total / guess_time)
    opti.solver("ipopt", {"print_time": 0}, {"print_level": 0, "sb": "yes", "max_iter": 1000})
    began = time.process_time()
    value = opti.solve().value(cost if fixed else total)
    print(f"{name} {value:.5g} in {time.process_time() - began:.4f} s", flush=True)


def line(a, b):
    return lambda s: np.array(a) * (1 - s) + np.array(b) * s


def box(value, low, high):
    return [low - value, value - high]


def leg(f, c, **more):
    return dict(f=f, c=c, **more)


def arm(x, u):
    m1, m2, l1, l2 = 2, 1, 0.5, 0.4
    h, weight = m2 * l1 * l2, m2 * G * l2 * cos(x[0] + x[1])
    m12 = m2 * l2**2 + h * cos(x[1])
    mass = ca.blockcat([[(m1 + m2) * l1**2 + m2 * l2**2 + 2 * h * cos(x[1]), m12], [m12, m2 * l2**2]])
    first = u[0] + h * sin(x[1]) * (2 * x[2] + x[3]) * x[3] - (m1 + m2) * G * l1 * cos(x[0]) - weight
    return [x[2], x[3], ca.solve(mass, ca.vertcat(first, u[1] - h * sin(x[1]) * x[2] ** 2 - weight))]


def gear(ratio, speed, **more):
    return leg(lambda x, u: [x[1], (ratio * u[0] - 0.4 * x[1] ** 2) / 1200], lambda x, u: box(u[0], -250, 250) + [speed(x[1])], **more)


def drone(mass, **more):
    rates = lambda x, u: [x[2], x[3], -u[0] * sin(x[4]) / mass, u[0] * cos(x[4]) / mass - G, x[5], u[1] / 0.02]
    return leg(rates, lambda x, u: box(u[0], 2, 30) + box(u[1], -1, 1) + box(x[4], -1, 1) + [-x[1]], u0=[10, 0], **more)


def quadrotor(x, u):
    roll, pitch, yaw, p, q, r = ca.vertsplit(x[6:])
    ahead, aside, turn = sin(pitch) * cos(roll), -sin(roll), (q * sin(roll) + r * cos(roll)) / cos(pitch)
    push = u[0] * ca.vertcat(cos(yaw) * ahead - sin(yaw) * aside, sin(yaw) * ahead + cos(yaw) * aside, cos(pitch) * cos(roll))
    spin = [(u[1] - 0.008 * q * r) / 0.01, (u[2] + 0.01 * r * p) / 0.012, (u[3] - 0.002 * p * q) / 0.02]
    return [x[3:6], push - ca.DM([0, 0, G]), p + turn * sin(pitch), q * cos(roll) - r * sin(roll), turn, *spin]


def crane(x, u):  # forces in kN
    a = (u[0] + u[1] * sin(x[2])) * 2
    rope = -5 * u[1] - a * sin(x[2]) + x[1] * x[5] ** 2 + G * cos(x[2])
    return [x[3], x[4], x[5], a, rope, -(2 * x[4] * x[5] + a * cos(x[2]) + G * sin(x[2])) / x[1]]


def motor(l_d=2e-3, **more):
    def rates(x, u):
        w, torque = 4 * x[1], 6 * (0.05 + (l_d - 3e-3) * x[2]) * x[3]
        d, q = u[0] - 0.8 * x[2] + w * 3e-3 * x[3], u[1] - 0.8 * x[3] - w * (l_d * x[2] + 0.05)
        return [x[1], (torque - 1e-4 * x[1]) / 5e-4, d / l_d, q / 3e-3]

    return leg(rates, lambda x, u: [ca.sumsqr(u) / 48**2 - 1, ca.sumsqr(x[2:]) / 100 - 1], **more)


def spring(twist):
    return 40 * twist + 2000 * twist**3 + 50000 * twist**5


def shift(pull, until):
    return leg(lambda x, u: [(pull * u[0] - 0.4 * x[0] ** 2 - 140) / 1400], lambda x, u: box(u[0], 0, 1), end=lambda x: [x[0] == until], u0=[1])


ARM = leg(arm, lambda x, u: box(u[0], -60, 60) + box(u[1], -30, 30))
ROVER = leg(lambda x, u: [x[2:], u], lambda x, u: [1 - ca.sumsqr(x[:2]), ca.sumsqr(u) - 4])
GEARS = [gear(12, lambda v: v - 8, end=lambda x: [x[1] == 8]), gear(7, lambda v: 5 - v, end=lambda x: [x[1] == 5]), gear(12, lambda v: v - 8)]
MAGLEV = leg(lambda x, u: [x[1], 9800 - 2e6 * (x[2] / x[0]) ** 2, (u[0] - 10 * x[2]) / 0.4], lambda x, u: box(u[0], -24, 24) + [-x[2], 1 - x[0]], u0=[8])
PICK = drone(1, end=lambda x: [x[0] >= 3.9, x[0] <= 4.1, x[1] <= 0.5], reset=lambda x: ca.vertcat(x[:2], x[2:4] / 1.4, x[4:]))
QUADROTOR = leg(quadrotor, lambda x, u: box(u[0], 2, 20) + box(u[1:3], -0.5, 0.5) + box(u[3], -0.1, 0.1) + box(x[6:8], -1, 1), u0=[G, 0, 0, 0])
CRANE = leg(crane, lambda x, u: box(u[0], -1.5, 1.5) + box(u[1], 0.5, 3) + box(x[2], -0.3, 0.3) + [1 - x[1] * cos(x[2])], u0=[0, 1.96])
JOINT = leg(lambda x, u: [x[1], (spring(x[2] - x[0]) - 4.9 * sin(x[0])) / 0.5, x[3], (u[0] - spring(x[2] - x[0])) / 0.1], lambda x, u: box(u[0], -10, 10))
SHIFTS = [shift(6000, 12), shift(3500, 22), shift(2200, 25)]
STICK = lambda **more: leg(lambda x, u: [0, 0, (u[0] - 1.5 * x[2]) / 3e-3], lambda x, u: box(u[0], -24, 24) + box(x[2], -0.8, 0.8), **more)
SLIDE = leg(lambda x, u: [x[1], (0.1 * x[2] - 0.05) / 2e-3, (u[0] - 1.5 * x[2] - 0.1 * x[1]) / 3e-3], lambda x, u: box(u[0], -24, 24) + [-x[1]])
REST_TWIST = max(np.roots([50000, 0, 2000, 0, 40, -4.9 * np.sin(0.9)]), key=lambda root: -abs(root.imag)).real
HOVER, STATION = [0, 2, 0, 0, 0, 0], [4, 0.5, 0, 0, 0, 0]
slide = lambda s: [2 * np.clip(3 * s - 1, 0, 1), 20 * (1 / 3 < s < 2 / 3), 0.5]
cruise = lambda angle, time: lambda s: [angle * s, angle / time * 0.7, 0, 0]

CASES = {
    "arm": (2, [ARM], [0, 0.5, 0, 0], [1.2, 1.5, 0, 0], 0.5),
    "rover": (2, [ROVER], [-3, 0.2, 0, 0], [3, 0, 0, 0], 4, 150, lambda s: [6 * s - 3, 1.2 * np.sin(np.pi * s), 1.5, np.cos(np.pi * s)]),
    "gearbox": (1, GEARS, [0, 0], [400, 0], 35, 60, lambda s: [400 * s, 7]),
    "maglev": (1, [MAGLEV], [14, 0, 0.98], [8, 0, 0.56], 0.1),
    "far_lift": (1, [MAGLEV], [20, 0, 1.4], [5, 0, 0.35], 0.1),
    "drone": (2, [drone(1)], HOVER, [6, 3, 0, 0, 0, 0], 2),
    "drone_pick": (2, [PICK, drone(1.4)], HOVER, [0, 3, 0, 0, 0, 0], 3, 80, lambda s: line(STATION, HOVER)(abs(2 * s - 1))),
    "quadrotor": (4, [QUADROTOR], [0] * 12, [4, -3, 2, 0, 0, 0, 0, 0, 2.5, 0, 0, 0], 2),
    "crane": (2, [CRANE], [0, 5, 0, 0, 0, 0], [8, 3, 0, 0, 0, 0], 6),
    "motor": (2, [motor()], [0] * 4, [10, 0, 0, 0], 0.1, 200, cruise(10, 0.1)),
    "motor_far": (2, [motor()], [0] * 4, [300, 0, 0, 0], 1, 800, cruise(300, 1)),
    "motor_loss": (2, [motor(cost=lambda x, u: 1.2 * ca.sumsqr(x[2:]))], [0] * 4, [10, 0, 0, 0], 0.2, 300, cruise(10, 0.2), True),
    "shift_schedule": (1, SHIFTS, [0], [None], 12, 60, lambda s: [25 * s]),
    "stiction": (1, [STICK(end=lambda x: [x[2] == 0.8]), SLIDE, STICK()], [0] * 3, [2, 0, 0], 0.3, 150, slide),
    "hardening_spring": (1, [JOINT], [0] * 4, [0.9, 0, 0.9 + REST_TWIST, 0], 0.6),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        solve(name, *CASES[name])
