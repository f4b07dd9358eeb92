//! Other ways to ask for the same run, and requests near the edge of what can be asked.

use super::request::{Aim, Request};
use super::scenarios::{self, Scenario};
use super::witness::{self, Witness};
use super::{Entries, Random, constants, outputs};
use fha_runtime::Model;

/// The witness's request with calls drawn at random, and whether the run still answers it.
pub fn rephrased<M: Model>(witness: Witness<M>, random: &mut Random) -> (Request<M>, bool) {
    let Witness { mut request, switch_points, waypoints } = witness;
    let (mut is_feasible, has_one_mode) = (witness::keeps_dwells(&request), M::MODES.len() == 1);
    let rests = request.goal.iter().skip(outputs::<M>()).all(|&value| value == 0.0);
    if random.chance(0.3) {
        request.switch_points = switch_points.into_iter().filter(|_| random.chance(0.6)).collect();
    }
    if random.chance(0.3) {
        request.waypoints = waypoints.into_iter().filter(|_| random.chance(0.6)).collect();
    }
    if random.chance(0.15) {
        // Stay sets can overlap, and then the state does not tell the mode.
        (request.names_start_mode, is_feasible) = (false, is_feasible && has_one_mode);
    }
    match random.below(8) {
        0 => (request.aim, is_feasible) = (Aim::Rest, is_feasible && rests),
        1 => {
            let (state, is_named) =
                (M::inverse::<f64, true>(request.goal_mode, &constants::<M>(), &request.goal).0, random.chance(0.7));
            (request.aim, is_feasible) =
                (Aim::State(state, is_named), is_feasible && rests && (is_named || has_one_mode));
        }
        2 | 3 => request.aim = Aim::Box(box_around::<M>(&request.goal, random)),
        _ => {}
    }

    let (total, timing) = (request.dwells.iter().sum(), random.below(8));
    if timing < 2 {
        let range = |&dwell: &f64| (dwell * random.pick(&[0.0, 0.5, 1.0]), dwell * random.pick(&[1.0, 1.5, 4.0]));
        request.ranges = request.dwells.iter().map(range).collect();
    }
    if timing < 4 {
        (request.dwells, request.duration) = (Vec::new(), (timing > 0).then_some(total));
    }
    if timing == 3 && request.switch_points.is_empty() && request.waypoints.is_empty() {
        (request.route, request.compares_routes, is_feasible) = (None, true, is_feasible && M::TRANSITIONS.is_empty());
    }
    let costs = scenarios::costs::<M>();
    request.cost = (!costs.is_empty() && random.chance(0.4)).then(|| random.pick(&costs));
    request.recovers = random.chance(0.1);
    // With nothing to bound the speed, there is no fastest plan.
    let has_least_time = timing > 0 || request.ranges.iter().all(|range| range.0 > 0.0);
    (request, is_feasible && has_least_time)
}

/// A box that holds `goal`, with some sides open.
pub fn box_around<M: Model>(goal: &Entries<M>, random: &mut Random) -> [Entries<M>; 2] {
    let entries = outputs::<M>() * (1 + random.below(2));
    [-1.0, 1.0].map(|side: f64| {
        let mut sides = *goal;
        for value in sides.iter_mut().take(entries) {
            *value += side * random.pick(&[0.0, 0.01 * value.abs(), 0.3 * value.abs(), f64::INFINITY]);
        }
        sides
    })
}

/// A request that may or may not have a plan, and that invites a wrong one.
pub fn awkward<M: Model>(scenario: &Scenario, random: &mut Random) -> Option<Request<M>> {
    let Witness { mut request, switch_points, .. } = witness::from_run::<M>(scenario, random)?;
    match random.below(5) {
        0 => {
            let leg = random.below(request.dwells.len());
            request.dwells[leg] = 0.0;
        }
        1 => return round_trip(request, switch_points, random),
        2 => return far_out(scenario, random),
        3 => {
            let flag = witness::at_a_bound::<M>(scenario, request.goal_mode, &request.goal, random)?;
            request.goal = flag;
        }
        _ => {
            let start = witness::flag_under::<M>(request.mode, &request.state, &request.input?);
            let flag = witness::at_a_bound::<M>(scenario, request.mode, &start, random)?;
            let (state, input) = M::inverse::<f64, true>(request.mode, &constants::<M>(), &flag);
            (request.state, request.input) = (state, random.chance(0.7).then_some(input));
            request.recovers = random.chance(0.5);
        }
    }
    if random.chance(0.3) {
        request.dwells.clear();
    }
    Some(request)
}

/// Out through the run's switching points, or to its goal, and back to where it began.
fn round_trip<M: Model>(
    run: Request<M>,
    switch_points: Vec<(usize, Vec<f64>)>,
    random: &mut Random,
) -> Option<Request<M>> {
    let (mut route, mut mode) = (run.route.clone()?, run.goal_mode);
    let waypoints = if route.is_empty() { vec![(0, (*run.goal)[..outputs::<M>()].to_vec())] } else { Vec::new() };
    while mode != run.mode {
        route.push(M::next_hop(mode, run.mode)?);
        mode = M::transition(*route.last()?).target;
    }
    let mut goal = Entries::<M>::splat(0.0);
    let start = M::outputs(mode, &constants::<M>(), &run.state, &run.input.unwrap_or(super::Inputs::<M>::splat(0.0)));
    (*goal)[..outputs::<M>()].copy_from_slice(&start);
    let dwells = if random.chance(0.5) { vec![run.dwells.iter().sum::<f64>() * 2.0] } else { Vec::new() };
    Some(Request { route: Some(route), goal_mode: mode, goal, dwells, switch_points, waypoints, ..run })
}

/// An ordinary move, far from the origin.
fn far_out<M: Model>(scenario: &Scenario, random: &mut Random) -> Option<Request<M>> {
    let mut far = scenario.clone();
    let output = random.below(far.values.len());
    let (low, high) = far.values[output];
    let offset = (high - low) * random.log_between((1e2, scenario.most_offset));
    far.values[output] = (low + offset, high + offset);
    witness::between_places::<M>(&far, false, scenario.dwells, random)
}
