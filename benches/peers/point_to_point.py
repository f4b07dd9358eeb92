"""Prints the nanoseconds that python-control takes for the tank's 13 legs, one `point_to_point` call each."""

import timeit
from math import sqrt

import control.flatsys as flatsys
import numpy as np


def forward(state, inflow, params=None):
    return [np.array([state[0], inflow[0] - 0.5 * sqrt(state[0])])]


def reverse(flag, params=None):
    level, rate = flag[0][:2]
    return np.array([level]), np.array([rate + 0.5 * sqrt(level)])


tank = flatsys.flatsys(forward, reverse, inputs=1, states=1)
basis = flatsys.PolyFamily(4)
levels = [0.8, 2.9, 5, 5, 5, 5, 5, 5.4, 5, 5, 5.4, 5, 2.9, 0.8]


def legs():
    for start, end in zip(levels, levels[1:]):
        flatsys.point_to_point(tank, 16.0, [start], [1.0], [end], [1.0], basis=basis)


print(min(timeit.repeat(legs, number=5, repeat=40)) / 5 * 1e9)
