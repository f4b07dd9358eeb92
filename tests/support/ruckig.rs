// Ruckig's own problem, on which it is exact: random moves under limits on speed, acceleration and jerk.

use rsruckig::prelude::*;

fha_runtime::fha! {
    mod one {
        param v_max = 1, a_max = 1, j_max = 1;
        state x, v, a;
        input j;
        flat x;
        require abs(v) <= v_max && abs(a) <= a_max && abs(j) <= j_max;
        der(x) = v; der(v) = a; der(a) = j;
    }
}

fha_runtime::fha! {
    mod seven {
        param v_max = 1, a_max = 1, j_max = 1;
        state x1, v1, a1, x2, v2, a2, x3, v3, a3, x4, v4, a4, x5, v5, a5, x6, v6, a6, x7, v7, a7;
        input j1, j2, j3, j4, j5, j6, j7;
        flat x1, x2, x3, x4, x5, x6, x7;
        require abs(v1) <= v_max && abs(a1) <= a_max && abs(j1) <= j_max;
        require abs(v2) <= v_max && abs(a2) <= a_max && abs(j2) <= j_max;
        require abs(v3) <= v_max && abs(a3) <= a_max && abs(j3) <= j_max;
        require abs(v4) <= v_max && abs(a4) <= a_max && abs(j4) <= j_max;
        require abs(v5) <= v_max && abs(a5) <= a_max && abs(j5) <= j_max;
        require abs(v6) <= v_max && abs(a6) <= a_max && abs(j6) <= j_max;
        require abs(v7) <= v_max && abs(a7) <= a_max && abs(j7) <= j_max;
        der(x1) = v1; der(v1) = a1; der(a1) = j1;
        der(x2) = v2; der(v2) = a2; der(a2) = j2;
        der(x3) = v3; der(v3) = a3; der(a3) = j3;
        der(x4) = v4; der(v4) = a4; der(a4) = j4;
        der(x5) = v5; der(v5) = a5; der(a5) = j5;
        der(x6) = v6; der(v6) = a6; der(a6) = j6;
        der(x7) = v7; der(v7) = a7; der(a7) = j7;
    }
}

/// Does some work at least once, and gives the seconds that it takes, or 1 where time is of no interest.
pub type Clock = fn(&mut dyn FnMut()) -> f64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    FromRest,
    InMotion,
    /// In motion, to a goal within half the braking way of where the quickest stop ends.
    NearTheStop,
}

/// How one kind of move went. The lists are sorted, and in multiples of Ruckig's figure.
#[derive(Debug)]
pub struct Race {
    pub axes: usize,
    pub kind: Kind,
    pub refused: usize,
    pub durations: Vec<f64>,
    pub times: Vec<f64>,
}

/// `ours` takes the limits, the start and the goal, and gives the duration.
fn race<const AXES: usize>(
    (kind, moves, seed, clock): (Kind, usize, u64, Clock),
    ours: impl Fn([f64; 3], &[f64], &[f64]) -> Option<f64>,
) -> Race {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
    let mut race = Race { axes: AXES, kind, refused: 0, durations: Vec::new(), times: Vec::new() };
    for _ in 0..moves {
        let v_max = between(0.5, 3.0);
        let a_max = v_max * between(0.7, 4.0);
        let j_max = a_max * a_max / v_max * between(1.0, 10.0);
        let (mut input, mut start) = (InputParameter::<AXES>::new(None), Vec::new());
        for axis in 0..AXES {
            let share = if kind == Kind::FromRest { 0.0 } else { 0.6 };
            let (v, a) = (v_max * between(-share, share), a_max * between(-share, share));
            let x = between(-1.0, 1.0) * 10_f64.powf(between(-1.0, 1.0));
            (input.current_velocity[axis], input.current_acceleration[axis], input.target_position[axis]) = (v, a, x);
            (input.max_velocity[axis], input.max_acceleration[axis], input.max_jerk[axis]) = (v_max, a_max, j_max);
            start.extend([0.0, v, a]);
        }
        let (mut ruckig, mut best) = (Ruckig::<AXES, ThrowErrorHandler>::new(None, 0.001), Trajectory::new(None));
        if kind == Kind::NearTheStop {
            let stop = InputParameter { control_interface: ControlInterface::Velocity, ..input.clone() };
            assert!(ruckig.calculate(&stop, &mut best).is_ok());
            for axis in 0..AXES {
                input.target_position[axis] = best.get_profiles()[0][axis].p[7] * between(0.5, 1.5);
            }
        }
        let (goal, mut duration) = (Vec::from_iter(input.target_position.iter().copied()), None);
        let their_time = clock(&mut || assert!(ruckig.calculate(&input, &mut best).is_ok()));
        race.times.push(clock(&mut || duration = ours([v_max, a_max, j_max], &start, &goal)) / their_time);
        race.refused += usize::from(duration.is_none());
        race.durations.extend(duration.map(|duration| duration / best.get_duration()));
    }
    race.durations.sort_by(f64::total_cmp);
    race.times.sort_by(f64::total_cmp);
    race
}

macro_rules! ours {
    ($model:ident) => {
        |[v_max, a_max, j_max]: [f64; 3], start: &[f64], goal: &[f64]| {
            use {fha_runtime::nalgebra::SVector, $model::*};
            let request = Planner::new(Params { v_max, a_max, j_max });
            let request = request.start(Mode::Only, State::from(SVector::from_column_slice(start)));
            Some(request.goal(Mode::Only, Flat::from(SVector::from_column_slice(goal))).plan::<1>().ok()?.duration())
        }
    };
}

/// So many moves of each kind, with one axis and with seven.
pub fn races(moves: usize, seed: u64, clock: Clock) -> Vec<Race> {
    let both = |terms| [race::<1>(terms, ours!(one)), race::<7>(terms, ours!(seven))];
    [Kind::FromRest, Kind::InMotion, Kind::NearTheStop]
        .into_iter()
        .flat_map(|kind| both((kind, moves, seed, clock)))
        .collect()
}
