//! Requests that are feasible by construction: each is the start, route, dwells and end of a random run of the plant.
//!
//! The run is a random Bézier curve for each leg, of higher degree than the planner's pieces. It is followed in small
//! steps, takes the transitions that it meets, and stops before it breaks a condition. The planner has no part in it.

use super::request::Request;
use super::scenarios::Scenario;
use super::{Entries, Inputs, Random, States, constants, difference, outputs, step};
use fha_runtime::__private::{Role, Vector};
use fha_runtime::{Model, Step};

const STEPS: usize = 240;
const MOST_LEGS: usize = 5;

/// A run's request, with the places at which the run switched and some that it passed, each with its leg.
pub struct Witness<M: Model> {
    pub request: Request<M>,
    pub switch_points: Vec<(usize, Vec<f64>)>,
    pub waypoints: Vec<(usize, Vec<f64>)>,
}

/// One Bézier curve for each output, as the control points of it and of its derivatives.
struct Path {
    nets: Vec<Vec<Vec<f64>>>,
    duration: f64,
}

impl Path {
    /// A curve that starts with `flag` and wanders to a random place, where it may come to rest.
    fn random<M: Model>(flag: &Entries<M>, scenario: &Scenario, random: &mut Random) -> Self {
        let (orders, duration) = (flag.len() / outputs::<M>(), random.log_between(scenario.dwells));
        let (degree, rests, reach) = (2 * orders + random.below(3), random.chance(0.6), random.between((0.1, 1.0)));
        let nets = scenario.values.iter().enumerate().map(|(output, &range)| {
            // Summing the differences of the first points gives them from the derivatives.
            let mut points: Vec<f64> = (0..orders)
                .map(|k| {
                    (0..k).fold(flag[k * outputs::<M>() + output], |value, j| value * duration / (degree - j) as f64)
                })
                .collect();
            (1..orders).for_each(|done| (done..orders).rev().for_each(|k| points[k] += points[k - 1]));
            let (from, last) = (points[orders - 1], flag[output] + (random.between(range) - flag[output]) * reach);
            let (free, wobble) = (
                degree + 1 - orders - if rests { orders - 1 } else { 0 },
                random.between((0.0, 0.3)) * (last - from).abs(),
            );
            points.extend((1..free).map(|index| {
                from + (last - from) * index as f64 / free as f64 + random.between((-wobble, wobble)) / orders as f64
            }));
            points.resize(degree + 1, last);
            let derivative = |points: &Vec<f64>| {
                Some(points.windows(2).map(|pair| (pair[1] - pair[0]) * (points.len() - 1) as f64 / duration).collect())
            };
            std::iter::successors(Some(points), derivative).take(orders).collect()
        });
        Self { nets: nets.collect(), duration }
    }

    fn flag<M: Model>(&self, mode: M::Mode, time: f64) -> Entries<M> {
        let (mut flag, s) = (Entries::<M>::splat(0.0), time / self.duration);
        for (output, nets) in
            self.nets.iter().enumerate().filter(|(output, _)| M::mode(mode).outputs[*output].is_some())
        {
            if M::mode(mode).outputs[output].is_some_and(|output| output.held) {
                flag[output] = nets[0][0];
                continue;
            }
            for (order, net) in nets.iter().enumerate() {
                let mut points = [0.0; 24];
                points[..net.len()].copy_from_slice(net);
                (1..net.len())
                    .rev()
                    .for_each(|count| (0..count).for_each(|k| points[k] = points[k] * (1.0 - s) + points[k + 1] * s));
                flag[order * outputs::<M>() + output] = points[0];
            }
        }
        flag
    }
}

struct Walk<'a, M: Model> {
    scenario: &'a Scenario,
    constants: Vector<M::Constants, f64>,
    mode: M::Mode,
    switches: M::Switches,
}

enum Ending<M: Model> {
    /// The leg may end at this time, as the last.
    Goal(f64),
    Fires(f64, M::Transition, M::Switches),
    Nothing,
}

impl<M: Model> Walk<'_, M> {
    fn inverse(&self, flag: &Entries<M>) -> (States<M>, Inputs<M>) {
        M::inverse::<f64, false>(self.mode, &self.constants, flag)
    }

    fn differential(&self) -> impl Iterator<Item = usize> {
        M::mode(self.mode)
            .states
            .iter()
            .enumerate()
            .filter(|(_, role)| **role != Role::Algebraic)
            .map(|(state, _)| state)
    }

    /// Whether the step from one flag to the next keeps the `require`s and, by Simpson's rule, the equations.
    fn is_sound(&self, flags: [&Entries<M>; 3], width: f64) -> bool {
        let points = flags.map(|flag| self.inverse(flag));
        let rates = points.map(|(state, input)| M::dynamics::<f64, true>(self.mode, &self.constants, &state, &input).1);
        let follows = |state: usize| {
            let integral = width * (rates[0][state] + 4.0 * rates[1][state] + rates[2][state]) / 6.0;
            let size = width * rates.iter().map(|rate| rate[state].abs()).sum::<f64>();
            (difference::<M>(self.mode, state, points[2].0[state], points[0].0[state]) - integral).abs()
                <= 1e-3 * size + 1e-9 * points[0].0[state].abs()
        };
        points[1..].iter().all(|(state, input)| (self.scenario.margin)(state, input) >= 0.0)
            && self.differential().all(follows)
    }

    fn random_switches(random: &mut Random) -> M::Switches {
        M::from_bits(random.bits() as u32)
    }

    fn follow(&self, path: &Path, may_switch: bool, random: &mut Random) -> Ending<M> {
        let (flag, width) = (|time: f64| path.flag::<M>(self.mode, time), path.duration / STEPS as f64);
        let stays = |time: f64| step::<M>(self.mode, self.switches, &flag(time)) == Step::Stay;
        let eagerness = random.log_between((0.3, 30.0)) / STEPS as f64;
        let mut before = flag(0.0);
        for index in 1..=STEPS {
            let (mut early, mut time) =
                (width * (index - 1) as f64, if index == STEPS { path.duration } else { width * index as f64 });
            let stop = |random: &mut Random| {
                if index > STEPS / 10 {
                    Ending::Goal(width * (index - 1) as f64 * random.between((0.5, 1.0)))
                } else {
                    Ending::Nothing
                }
            };
            let (start, leaves) = (early, !stays(time));
            for _ in (0..60).filter(|_| leaves) {
                let middle = (early + time) / 2.0;
                (early, time) = if stays(middle) { (middle, time) } else { (early, middle) };
            }
            let now = flag(if leaves { early } else { time });
            if !self.is_sound([&before, &flag((start + time) / 2.0), &now], time - start) {
                return stop(random);
            }
            if may_switch && index > STEPS / 10 && (leaves || random.chance(eagerness)) {
                // A guard that reads a switch needs it set at the crossing.
                for _ in 0..if leaves { 8 } else { 1 } {
                    let switches =
                        if leaves && random.chance(0.5) { self.switches } else { Self::random_switches(random) };
                    if let Step::Fire(transition) = step::<M>(self.mode, switches, &flag(time)) {
                        return Ending::Fires(time, transition, switches);
                    }
                }
            }
            if leaves {
                return stop(random);
            }
            before = now;
        }
        Ending::Goal(path.duration)
    }

    /// Whether Φ gives `state` back from `flag`, within the `require`s.
    fn has_state(&self, flag: &Entries<M>, state: &States<M>) -> bool {
        let (recovered, input) = self.inverse(flag);
        let agrees = |index: usize| {
            difference::<M>(self.mode, index, recovered[index], state[index]).abs() <= 1e-9 * (1.0 + state[index].abs())
        };
        self.differential().all(agrees)
            && input.iter().all(|value| value.is_finite())
            && (self.scenario.margin)(&recovered, &input) >= 0.0
    }
}

/// A random mode, with switches and a flag under which it stays: at rest, or `moving`.
fn random_place<'a, M: Model>(
    scenario: &'a Scenario,
    moving: bool,
    random: &mut Random,
) -> Option<(Walk<'a, M>, Entries<M>)> {
    let mut flag = Entries::<M>::splat(0.0);
    let (mode, time) = (random.pick(M::MODES), random.log_between(scenario.dwells));
    for (entry, slot) in flag.iter_mut().enumerate() {
        let (order, output) = ((entry / outputs::<M>()) as i32, entry % outputs::<M>());
        let (low, high) = scenario.values[output];
        *slot = match order {
            _ if M::mode(mode).outputs[output].is_none() => 0.0,
            0 => random.between((low, high)),
            _ if M::mode(mode).outputs[output].is_some_and(|output| output.held) => 0.0,
            _ if moving => random.between((-0.5, 0.5)) * (high - low) / time.powi(order),
            _ => 0.0,
        };
    }
    let switches = (0..16)
        .map(|_| Walk::<M>::random_switches(random))
        .find(|&switches| step::<M>(mode, switches, &flag) == Step::Stay)?;
    let walk = Walk { scenario, constants: constants::<M>(), mode, switches };
    let (state, input) = walk.inverse(&flag);
    // The planner takes a start's inputs to have no derivatives.
    let held = if moving { flag_under::<M>(walk.mode, &state, &input) } else { flag };
    let returns =
        held.iter().zip(flag.iter()).take(outputs::<M>()).all(|(a, b)| (a - b).abs() <= 1e-9 * (1.0 + b.abs()));
    (returns && walk.has_state(&held, &state) && step::<M>(mode, switches, &held) == Step::Stay).then_some((walk, held))
}

/// The request that a random run answers, if the run gets anywhere.
pub fn from_run<M: Model>(scenario: &Scenario, random: &mut Random) -> Option<Witness<M>> {
    let moving = random.chance(0.5);
    let (mut walk, mut flag) = random_place::<M>(scenario, moving, random)?;
    let (state, input) = walk.inverse(&flag);
    let mut request =
        Request { input: moving.then_some(input), switches: Some(walk.switches), ..Request::new(walk.mode, state) };
    let (mut route, legs) = (Vec::new(), 1 + random.below(MOST_LEGS));
    let (mut switch_points, mut waypoints) = (Vec::new(), Vec::new());
    loop {
        let may_switch = route.len() + 1 < legs;
        // Runs that switch are the rarer and the harder ones, so they get the first tries.
        let (path, ending) = (0..12).find_map(|tries| {
            let path = Path::random::<M>(&flag, scenario, random);
            match walk.follow(&path, may_switch, random) {
                Ending::Nothing => None,
                Ending::Goal(_) if may_switch && tries < 4 && !M::TRANSITIONS.is_empty() => None,
                ending => Some((path, ending)),
            }
        })?;
        let (Ending::Fires(time, ..) | Ending::Goal(time)) = ending else { return None };
        let place = |share: f64| (route.len(), (*path.flag::<M>(walk.mode, time * share))[..outputs::<M>()].to_vec());
        waypoints.extend([(0.1, 0.5), (0.5, 0.9)].map(|shares| place(random.between(shares))));
        match ending {
            Ending::Fires(time, transition, switches) => {
                switch_points.push(place(1.0));
                let (state, input) = walk.inverse(&path.flag::<M>(walk.mode, time * (1.0 - 1e-13)));
                let state = M::reset(transition, &walk.constants, &state, &input);
                (walk.mode, walk.switches) = (M::transition(transition).target, switches);
                flag = flag_under::<M>(walk.mode, &state, &input);
                if !walk.has_state(&flag, &state) {
                    return None;
                }
                route.push(transition);
                request.dwells.push(time);
            }
            Ending::Goal(time) => {
                request.dwells.push(time);
                let goal = path.flag::<M>(walk.mode, time);
                let request = Request { route: Some(route), goal_mode: walk.mode, goal, ..request };
                return Some(Witness { request, switch_points, waypoints });
            }
            Ending::Nothing => return None,
        }
    }
}

/// A request between two random places, along a random walk or none, in a time from `dwells`.
pub fn between_places<M: Model>(
    scenario: &Scenario,
    moving: bool,
    dwells: (f64, f64),
    random: &mut Random,
) -> Option<Request<M>> {
    let (start, flag) = random_place::<M>(scenario, moving, random)?;
    let ((state, input), mut mode, mut route) = (start.inverse(&flag), start.mode, Vec::new());
    for _ in 0..random.below(7) {
        if M::mode(mode).outgoing.is_empty() {
            break;
        }
        route.push(random.pick(M::mode(mode).outgoing));
        mode = M::transition(route[route.len() - 1]).target;
    }
    let is_routed = random.chance(0.7);
    let mut goals =
        (0..8 * M::MODES.len()).filter_map(|_| random_place::<M>(scenario, moving && random.chance(0.5), random));
    let (goal, goal_flag) = goals.find(|(goal, _)| !is_routed || goal.mode == mode)?;
    let dwell = random.log_between(dwells);
    let dwells = if is_routed {
        (0..=route.len()).map(|_| dwell * random.log_between((0.3, 3.0))).collect()
    } else {
        vec![dwell]
    };
    let (input, switches) = ((moving && random.chance(0.5)).then_some(input), Some(start.switches));
    Some(Request {
        input,
        switches,
        route: is_routed.then_some(route),
        dwells,
        goal_mode: goal.mode,
        goal: goal_flag,
        ..Request::new(start.mode, state)
    })
}

/// The flag under an input that is held.
pub fn flag_under<M: Model>(mode: M::Mode, state: &States<M>, input: &Inputs<M>) -> Entries<M> {
    let mut inputs = Vector::splat(Inputs::<M>::splat(0.0));
    inputs[0] = *input;
    M::flag(mode, &constants::<M>(), state, &inputs)
}

/// Whether a run's legs last as long as their modes' `dwell` statements say.
pub fn keeps_dwells<M: Model>(run: &Request<M>) -> bool {
    let entered = run.route.iter().flatten().map(|&transition| M::transition(transition).target);
    [run.mode].into_iter().chain(entered).zip(&run.dwells).enumerate().all(|(leg, (mode, &dwell))| {
        let [least, most] = M::dwell(mode, &constants::<M>());
        dwell <= most && (dwell >= least || leg == 0 || leg + 1 == run.dwells.len())
    })
}

/// `flag` with one entry moved onto a `require`'s edge, or just past it.
pub fn at_a_bound<M: Model>(
    scenario: &Scenario,
    mode: M::Mode,
    flag: &Entries<M>,
    random: &mut Random,
) -> Option<Entries<M>> {
    let entry = random.below(flag.len());
    let (order, (low, high)) = ((entry / outputs::<M>()) as i32, scenario.values[entry % outputs::<M>()]);
    let moved = |change: f64| {
        let mut moved = *flag;
        moved[entry] += change;
        moved
    };
    let keeps = |change: f64| {
        let (state, input) = M::inverse::<f64, false>(mode, &constants::<M>(), &moved(change));
        (scenario.margin)(&state, &input) >= 0.0
    };
    let (mut inside, mut outside) = (0.0, random.pick(&[-3.0, 3.0]) * (high - low) / scenario.dwells.0.powi(order));
    if keeps(outside) {
        return None;
    }
    for _ in 0..80 {
        let middle = (inside + outside) / 2.0;
        (inside, outside) = if keeps(middle) { (middle, outside) } else { (inside, middle) };
    }
    Some(moved(inside * (1.0 + random.pick(&[0.0, 0.0, 1e-7, 1e-3, 0.02]))))
}
