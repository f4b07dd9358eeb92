//! Plans are fast where asked, and make no motion that the request does not force.

use crate::support::paper::tank_plan;
use fha_runtime::{Cause, Model, Plan, Sample};
use plants::{carriage, gearbox};

fn samples<M: Model, const N: usize>(plan: &Plan<M, f64, N>) -> impl Iterator<Item = Sample<M, f64>> + Clone + '_ {
    // Even in time, and even in its logarithm for what happens at the start.
    let shares = (0..=4000).flat_map(|step| [f64::from(step) / 4000.0, 0.99_f64.powi(step)]);
    shares.map(|share| plan.sample(share * plan.duration()))
}

fn peak(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |peak, value| peak.max(value.abs()))
}

#[test]
fn fastest_plans_are_near_the_time_optimum() {
    use carriage::{Flat, Mode, Params, Planner, State};
    let mut worst: f64 = 0.0;
    for (top_speed, top_force) in [(2.0, 3.0), (1e-3, 3e3), (500.0, 0.03)] {
        for x in (-12..=12).map(|exponent| 10_f64.powf(f64::from(exponent) / 2.0)).chain([1e-15]) {
            let request = Planner::new(Params { mass: 3.0, top_speed, top_force }).start(Mode::Only, State::default());
            let plan = request.goal(Mode::Only, Flat { x }).plan::<1>().unwrap();
            let acceleration = top_force / 3.0;
            let cruises = x > top_speed * top_speed / acceleration;
            let optimum =
                if cruises { x / top_speed + top_speed / acceleration } else { 2.0 * (x / acceleration).sqrt() };
            assert!(
                (1.0..1.05).contains(&(plan.duration() / optimum)),
                "{x} m takes {} of the optimum",
                plan.duration() / optimum
            );
            assert!(samples(&plan).all(|now| now.state.v.abs() <= top_speed * (1.0 + 1e-9)
                && now.input.force.abs() <= top_force * (1.0 + 1e-9)));
            worst = worst.max(plan.duration() / optimum);
        }
    }
    println!("worst ratio to the time optimum: {worst:.3}");
}

#[test]
fn a_double_integrator_that_has_to_overshoot_comes_straight_back() {
    use plants::carriage::{Flat, Input, Mode, Planner, State};
    let (mut random, mut worst) = (fastrand::Rng::with_seed(11), 0.0_f64);
    for _ in 0..200 {
        // Full force brakes it by 1 m/s².
        let (v, force) = (0.05 + 1.9 * random.f64(), 6.0 * random.f64() - 3.0);
        let (braking, share) = (v * v / 2.0, 0.5 + 0.5 * random.f64());
        let request = Planner::default().start(Mode::Only, State { x: 0.0, v }).start_input(Input { force });
        let plan = request.goal(Mode::Only, Flat { x: braking * share }).plan::<1>().unwrap();
        let ratio = plan.duration() / (v + 2.0 * (braking * (1.0 - share)).sqrt());
        assert!((1.0..1.05).contains(&ratio), "from {v} m/s under {force} N to {share} of its braking way: {ratio}");
        worst = worst.max(ratio);
    }
    println!("worst ratio to the time optimum with an overshoot: {worst:.3}");
}

fha_runtime::fha! {
    mod slide {
        state x, v;
        input force;
        flat x;
        require abs(x) <= 0.3;
        der(x) = v;
        der(v) = force;
    }
}

fha_runtime::fha! {
    mod pump {
        state level;
        input inflow;
        flat level;
        require level >= 0 && inflow >= 0;
        der(level) = inflow - 0.5 * sqrt(level);
    }
}

fha_runtime::fha! {
    mod walker {
        state lean, w;
        input torque;
        flat lean;
        require abs(torque) <= 1.5 && w > 0.05;
        der(lean) = w;
        der(w) = 9.81 * sin(lean) + torque;
        mode Stance { invariant lean <= 0.25; }
        transition Strike: Stance -> Stance when lean >= 0.25 reset { lean = -0.25; w = cos(0.5) * w; }
    }
}

#[test]
fn a_plant_that_needs_its_momentum_gets_a_fastest_plan() {
    use walker::{Flat, Mode, Planner, State, Transition::Strike};
    let start = Planner::<f64>::default().start(Mode::Stance, State { lean: 0.0, w: 0.5 }).route(&[Strike, Strike]);
    let request = start.goal(Mode::Stance, Flat { lean: 0.0 }).goal_derivative(1, Flat { lean: 1.0 });
    let unhurried = request.dwells(&[0.35, 0.6, 0.23]).plan::<3>().unwrap();
    assert!(request.plan::<3>().unwrap().duration() < unhurried.duration());
}

fha_runtime::fha! {
    mod batch {
        switch drain;
        state volume, heat;
        input inflow, power;
        flat volume, heat;
        require 0 <= power <= 50 && volume >= 0.1;
        der(volume) = inflow - drain * 0.2 * sqrt(volume);
        volume * der(heat) = inflow * (15 - heat) + power - 0.1 * (heat - 20);
        mode Fill { invariant !drain && volume <= 2; require 0 <= inflow <= 0.1; }
        mode Warm { invariant !drain && heat <= 80; require abs(inflow) <= 0.001; }
        mode Drain { invariant drain; require 0 <= inflow <= 0.1; }
        transition Full: Fill -> Warm when volume >= 2 && !drain;
        transition Hot: Warm -> Drain when heat >= 80 && drain;
        transition Empty: Drain -> Fill when volume <= 0.2 && !drain;
    }
}

#[test]
fn a_badly_guessed_switching_point_does_not_set_the_pace() {
    use batch::{Flat, Mode, Planner, State, Transition::*};
    let start = Planner::<f64>::default().start(Mode::Fill, State { volume: 0.2, heat: 20.0 });
    let request = start.goal(Mode::Fill, Flat { volume: 0.5, heat: 50.0 }).route(&[Full, Hot, Empty]);
    let unhurried = request.dwell(35.0).plan::<4>().unwrap();
    assert!(request.plan::<4>().unwrap().duration() < unhurried.duration());
}

fha_runtime::fha! {
    mod levitated {
        state gap, v, current;
        input voltage;
        flat gap;
        require current > 0 && gap > 0.002 && abs(voltage) <= 40;
        der(gap) = v;
        der(v) = 9.81 - 0.002 * (current / gap)^2;
        0.1 * der(current) = voltage - 5 * current;
    }
}

#[test]
fn a_bound_counts_where_the_domain_of_the_inverse_is_tighter() {
    use levitated::{Flat, Mode, Planner, State};
    let request = Planner::<f64>::default().start(Mode::Only, State { gap: 0.01, v: 0.0, current: 0.7 });
    let duration = request.goal(Mode::Only, Flat { gap: 0.02 }).plan::<1>().unwrap().duration();
    // A free fall of 1 cm takes 45 ms.
    assert!((0.045..0.09).contains(&duration), "{duration}");
}

#[test]
fn a_bound_that_does_not_slow_the_move_is_no_bound_on_speed() {
    let slide = slide::Planner::default()
        .start(slide::Mode::Only, slide::State::default())
        .goal(slide::Mode::Only, slide::Flat { x: 0.1 });
    assert_eq!(slide.plan::<1>().unwrap_err().cause, Cause::Unbounded);

    let from_four = pump::Planner::<f64>::default().start(pump::Mode::Only, pump::State { level: 4.0 });
    assert_eq!(
        from_four.goal(pump::Mode::Only, pump::Flat { level: 9.0 }).plan::<1>().unwrap_err().cause,
        Cause::Unbounded
    );
    // Draining with the pump off takes 4 · (√4 − √1).
    let duration = from_four.goal(pump::Mode::Only, pump::Flat { level: 1.0 }).plan::<1>().unwrap().duration();
    assert!((4.0..5.2).contains(&duration), "{duration}");
}

#[test]
fn a_moving_start_settles_before_it_strays() {
    use slide::{Flat, Mode, Planner, State};
    let request = Planner::default().start(Mode::Only, State { x: 0.08, v: 0.2 }).goal(Mode::Only, Flat { x: 0.0 });
    let plan = request.dwell(10.0).plan::<1>().unwrap();
    assert!(samples(&plan).all(|now| (0.0..0.15).contains(&now.state.x) && now.input.force.abs() < 1.0));
    for dwell in [1e-6, 1e3, 1e6] {
        assert!(peak(samples(&request.dwell(dwell).plan::<1>().unwrap()).map(|now| now.state.x)) <= 0.3);
    }
}

fha_runtime::fha! {
    mod buffer {
        state x, v;
        input force;
        flat x;
        require x <= 2.3 && abs(force) <= 1;
        der(x) = v;
        der(v) = force;
    }
}

#[test]
fn hard_braking_is_found_far_from_the_dwells_time_scale() {
    use buffer::{Flat, Mode, Planner, State};
    // Stopping takes 2 of the 2.3 metres.
    let request = Planner::default().start(Mode::Only, State { x: 0.0, v: 2.0 }).goal(Mode::Only, Flat { x: 0.0 });
    for dwell in [6.0, 100.0, 1e4, 1e6] {
        let plan = request.dwell(dwell).plan::<1>().unwrap_or_else(|error| panic!("{dwell}: {error}"));
        assert!(
            samples(&plan).all(|now| (-0.1..=2.3).contains(&now.state.x) && now.input.force.abs() <= 1.0),
            "{dwell}"
        );
    }
    assert!(request.start(Mode::Only, State { x: 0.4, v: 2.0 }).dwell(100.0).plan::<1>().is_err());
}

#[test]
fn a_jump_in_the_flag_is_not_softened_by_a_detour() {
    use plants::two_tanks::{Flat, Mode, Planner, State};
    let request =
        Planner::default().start(Mode::Closed, State { upper: 1.5, lower: 1.0 }).goal(Mode::Open, Flat { lower: 2.0 });
    let plan = request.dwell(30.0).plan::<2>().unwrap();
    assert!(samples(&plan).all(|now| (0.9..2.2).contains(&now.state.lower) && (0.0..2.5).contains(&now.input.inflow)));
}

#[test]
fn switches_are_passed_without_a_stop_or_a_detour() {
    let plan = tank_plan::<f64>();
    assert!(plan.flag(16.0)[1].level > 0.05 && samples(&plan).all(|now| (0.79..6.0).contains(&now.state.level)));

    use gearbox::{Flat, Mode, Planner, State};
    let request = Planner::default().start(Mode::First, State::default()).goal(Mode::Second, Flat { x: 330.0 });
    let plan = request.goal_derivative(1, Flat { x: 15.0 }).dwell(20.0).plan::<2>().unwrap();
    let speeds: Vec<f64> = (0..=400).map(|step| plan.sample(f64::from(step) / 10.0).state.v).collect();
    assert!(speeds.windows(2).all(|pair| pair[1] > pair[0] - 0.02) && peak(speeds.into_iter()) < 15.3);
}

#[test]
fn a_goal_that_moves_beside_a_wall_is_not_reached_by_a_wide_swing() {
    use plants::elastic_joint::{Flat, Mode, Planner, State};
    // At rest: the spring balances the weight and the wall.
    let start = State { q: 1.2, motor: 1.2 + (4.9 * 1.2_f64.sin() + 40.0) / 80.0, ..State::default() };
    let mut request = Planner::<f64>::default().start(Mode::Contact, start).goal(Mode::Contact, Flat { q: 1.358 });
    for (order, q) in (1..).zip([-0.494, -0.718, 0.899, 2.203]) {
        request = request.goal_derivative(order, Flat { q });
    }
    for dwell in [30.0, 100.0, 245.0, 1000.0] {
        let plan = request.dwell(dwell).plan::<1>().unwrap();
        let swing = peak(samples(&plan).map(|now| now.state.q));
        assert!(swing < 10.0, "in a dwell of {dwell} it swings to {swing}");
    }
}

#[test]
fn a_wall_does_not_push_a_smooth_plan_away_between_its_events() {
    use plants::dc_network_held::{Flat, Mode, Planner, State, Transition::*};
    let start = State { v_cap: 6.8, v_load: 6.8, i_load: 0.01, i_source: 3.4 };
    let request = Planner::default().start(Mode::Damped, start).goal(Mode::Idle, Flat { v_load: 2.1, i_load: 0.06 });
    let plan = request.route(&[E5, E7]).dwells(&[196.0, 28.0, 24.0]).plan::<3>().unwrap();
    assert!(samples(&plan).all(|now| (0.0..8.0).contains(&now.state.v_load) && now.state.i_load.abs() < 1.0));

    use plants::drone::{self, Transition::*};
    let start = drone::State { x: 5.3, y: 1.8, ..Default::default() };
    let request = drone::Planner::default().start(drone::Mode::Empty, start).route(&[Pick, Release, Pick, Release]);
    for dwell in [10.0, 1e3, 1e5] {
        let plan = request.goal(drone::Mode::Empty, drone::Flat { x: 5.5, y: 0.7 }).dwell(dwell).plan::<5>().unwrap();
        let height = peak(samples(&plan).map(|now| now.state.y));
        assert!(height < 3.0, "in a dwell of {dwell} it climbs to {height}");
    }
}

#[test]
fn a_wall_does_not_push_a_fastest_plan_away_where_only_dwells_limit_it() {
    use plants::elastic_joint::{Flat, Mode, Planner, State, Transition::*};
    let start = State { q: 0.8229, motor: 0.8678, ..State::default() };
    let mut request = Planner::<f64>::default().start(Mode::Free, start).goal(Mode::Free, Flat { q: 0.748 });
    for (order, q) in (1..).zip([3.308, 18.29, -1306.0, 4931.0]) {
        request = request.goal_derivative(order, Flat { q });
    }
    let ranges = [(2.361, 9.445), (0.0645, 0.129), (0.1014, 0.811), (0.1313, 0.525), (0.0958, 0.1915)];
    let plan = request.route(&[Touch, Leave, Touch, Leave]).dwells_within(&ranges).plan::<5>().unwrap();
    let swing = peak(samples(&plan).map(|now| now.state.q));
    assert!(swing < 20.0, "it swings to {swing}");
}

#[test]
fn a_guard_on_an_input_is_not_reached_by_a_pulse() {
    use plants::charger::{Cost, Flat, Mode, Planner, State};
    // The least heat comes of no current at all, but for the instant in which the voltage has to reach the guard.
    let request = Planner::<f64>::default().start(Mode::Bulk, State { charge: 0.8 }).goal_mode(Mode::Taper);
    let request = request.goal_within(Flat { charge: 0.6 }, Flat { charge: 1.0 }).dwells(&[0.02, 0.3]);
    let plan = request.minimize(Cost::Heat).plan::<2>().unwrap();
    let [before, last] = [0.02 * (1.0 - 1e-4), 0.02_f64.next_down()].map(|time| plan.sample(time).input.current);
    assert!(last > 1.7 && before > 0.8 * last, "the current goes from {before} to {last}");
}
