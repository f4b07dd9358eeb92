//! Tracks a plan on plants with wrong parameters, noise, delay, a push and wild readings.

use super::scenarios::Margin;
use super::{Float, Random, States, narrowed, widened};
use fha_runtime::__private::Fields;
use fha_runtime::{Model, Plan, Simulator, Status, TrackError, Tracker};

/// How far each parameter may be off, and noise and a push, as shares of how far the plan moves each state.
const PARAMETERS: f64 = 0.1;
const NOISE: f64 = 5e-4;
const PUSH: f64 = 0.03;

#[derive(Debug, Default)]
pub struct Outcomes {
    pub finished: usize,
    pub replan_needed: usize,
    pub faults: Vec<String>,
}

/// Above the plant's own fastest dynamics, and for the others ten radians in a leg.
pub fn bandwidth<M: Model, T: Float, const N: usize>(plan: &Plan<M, T, N>) -> f64 {
    match M::NAMES.model {
        "arm" | "reactor" => 20.0,
        "boost" => 2000.0,
        "dc_network" | "dc_network_held" | "drone" | "tank" | "tank_derived" | "vtol" => 4.0,
        "crane" | "two_tanks" | "car" => 2.0,
        "elastic_joint" => 40.0,
        "maglev" => 150.0,
        "motor" => 400.0,
        _ => 10.0 * (plan.events().count() + 1) as f64 / plan.duration().into(),
    }
}

/// How far the plan moves each state.
fn travels<M: Model, T: Float, const N: usize>(plan: &Plan<M, T, N>) -> States<M> {
    let state = |step: u32| plan.sample(plan.duration() * T::rounded(f64::from(step) / 100.0)).state.to_vector();
    let mut travels = States::<M>::splat(0.0);
    for (index, travel) in travels.iter_mut().enumerate() {
        *travel = (0..=100).map(|step| (state(step)[index] - state(0)[index]).abs().into()).fold(0.0, f64::max);
    }
    travels
}

/// `state` with one of its numbers far off, up to the float's end and past it.
pub fn wild<M: Model, T: Float>(state: &M::State<T>, travels: &States<M>, random: &mut Random) -> M::State<T> {
    let mut state: States<M> = widened!(state.to_vector());
    let (index, factor) = (random.below(state.len()), random.log_between((1e2, 1e40)));
    state[index] += random.pick(&[factor, -factor, 3.0, 1e2, -1e3, f64::NAN]) * travels[index];
    narrowed!(T, state)
}

/// `margin` is asked about each input at the plan's middle and last states, so that it judges the inputs alone.
pub fn campaign<M: Model, T: Float, const N: usize>(plan: &Plan<M, T, N>, margin: Margin, runs: usize) -> Outcomes {
    let (bandwidth, travels, mut outcomes) = (bandwidth(plan), travels(plan), Outcomes::default());
    let (duration, goal) = (plan.duration().into(), plan.sample(plan.duration()));
    let middle = plan.sample(T::rounded(duration / 2.0));
    let states: [States<M>; 2] = [middle, goal].map(|sample| widened!(sample.state.to_vector()));
    let is_at_rest = plan.flag(plan.duration()).as_ref()[1] == Default::default();
    let tracker = match Tracker::new(plan.clone(), T::rounded(50.0 * bandwidth), T::rounded(bandwidth)) {
        Err(TrackError::Unobservable(_)) => return outcomes,
        tracker => tracker.unwrap(),
    };
    for seed in 0..runs as u64 {
        let mut random = Random(seed);
        let params = M::Params::<f64>::default().to_vector();
        let params: Vec<_> =
            params.iter().map(|value| value * (1.0 + random.between((-PARAMETERS, PARAMETERS)))).collect();
        let noise: Vec<_> = travels.iter().map(|travel| travel * NOISE).collect();
        let push: Vec<_> = travels.iter().map(|travel| travel * random.between((-PUSH, PUSH))).collect();
        let [pushed, misread] = [(); 2].map(|()| T::rounded(random.between((0.05, 0.9)) * duration));
        let plant = Simulator::<M, T>::new(narrowed!(T, params))
            .noise(narrowed!(T, noise), seed)
            .delayed()
            .push(pushed, narrowed!(T, push))
            .misread(misread, wild::<M, T>(&plan.sample(misread).state, &travels, &mut random))
            .overtime(T::rounded(if is_at_rest { 30.0 / bandwidth } else { 0.0 }));
        let plant = if seed % 4 == 3 { plant.mode_sensor() } else { plant };

        let mut tracker = tracker.clone();
        let (mut least, mut last) = (f64::INFINITY, goal);
        let run = plant.track_observed(&mut tracker, |_, now| {
            let input: Vec<f64> = now.input.to_vector().iter().map(|&value| value.into()).collect();
            let [in_the_middle, at_the_goal] = states.map(|state| margin(&state, &input));
            let room = if input.iter().all(|value| value.is_finite()) { in_the_middle.max(at_the_goal) } else { -1.0 };
            (least, last) = (least.min(room), now);
        });
        // The goal is in the model's terms, and noise hides a part of the error from the tracker.
        let model = M::constants::<T>(&Default::default());
        let flat = M::outputs(last.mode, &model, &last.state.to_vector(), &last.input.to_vector());
        let [wanted, tolerance] = [goal.flat, tracker.tolerance()].map(|flat| flat.to_vector());
        let is_near =
            (0..M::NAMES.outputs.len()).all(|at| (flat[at] - wanted[at]).abs().into() <= 1.5 * tolerance[at].into());
        let has_asked = tracker.status() == Status::ReplanNeeded || run.is_ok_and(|run| run.replan_needed.is_some());
        let fault = match run {
            _ if least < -T::TOLERANCE.into() => "an input is out of bounds",
            Ok(run) if is_near && run.mode == goal.mode => {
                outcomes.finished += 1;
                continue;
            }
            _ if tracker.status() == Status::Finished && !is_near => "`Finished` far from the goal",
            _ if has_asked => {
                outcomes.replan_needed += 1;
                continue;
            }
            _ => "it ends far from the goal without a word",
        };
        outcomes.faults.push(format!("{} in {}, seed {seed}: {fault}: {run:?}", M::NAMES.model, T::NAME));
    }
    outcomes
}
