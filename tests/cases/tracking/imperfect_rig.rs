// The simulator's sensors and actuators do what they say, and the tracker's settings take effect.
fha_runtime::fha! {
    mod feeder {
        switch back;
        state x;
        input speed;
        flat x;
        der(x) = speed;
        mode Before { }
        mode Past { invariant !back; }
        transition Pass: Before -> Past when x == 1 && !back;
        transition Return: Past -> Before when back;
    }
}
use {fha_runtime::{Status, TrackError}, feeder::*};

fn main() {
    let request = Planner::<f64>::default().start(Mode::Before, State::default()).goal(Mode::Past, Flat { x: 2.0 });
    let plan = request.dwell(4.0).plan::<2>().unwrap();
    let tracker = Tracker::new(plan.clone(), 50.0, 5.0).unwrap();
    let speeds = |plant: Simulator<f64>| {
        let mut speeds = vec![];
        plant.track_observed(&mut tracker.clone(), |_, now| speeds.push(now.input.speed)).unwrap();
        speeds
    };
    let (ideal, behind) = (Simulator::default(), Simulator::default().start(Mode::Before, State { x: -0.1 }));
    assert!(speeds(behind)[0] > 0.5 && speeds(behind.delayed())[..2] == [plan.sample(0.0).input.speed, speeds(behind)[0]]);
    let noisy = |seed| speeds(ideal.noise(State { x: 0.01 }, seed));
    assert!(noisy(1) == noisy(1) && noisy(1) != noisy(2) && (noisy(1)[0] - speeds(ideal)[0]).abs() <= 0.1);

    // Too weak a drive: at 0.1 it gets no further than 0.8.
    let weak = ideal.actuator_limits(Input { speed: -0.1 }, Input { speed: 0.1 });
    let run = weak.track(&mut tracker.clone()).unwrap();
    assert!(weak.run(&plan).unwrap().state.x <= 0.8 + 1e-9 && run.state.x <= 0.8 + 1e-9);
    assert_eq!(run.status, Some(Status::ReplanNeeded));

    // One false reading past the mark does not leave the tracker in the wrong mode.
    let run = ideal.misread(1.0, State { x: 1.5 }).overtime(1.0).track(&mut tracker.clone()).unwrap();
    assert!(run.replan_needed.is_none() && run.status == Some(Status::Finished), "{run:?}");

    let mut stuck = tracker.clone();
    assert!((stuck.tolerance().x - 0.04).abs() < 1e-9);
    assert_eq!(stuck.set_tolerance(Flat { x: 0.0 }), Err(TrackError::BadTolerance("x")));
    assert_eq!(stuck.set_debounce(f64::NAN), Err(TrackError::BadTime));
    for (tolerance, status) in [(0.2, Status::Finished), (0.05, Status::ReplanNeeded)] {
        stuck.set_tolerance(Flat { x: tolerance }).unwrap();
        let last = (0..1000).map(|_| stuck.tick_in(Mode::Past, &State { x: 1.9 })).last().unwrap();
        assert!(last.unwrap().status == status && (stuck.error().x - 0.1).abs() < 1e-9);
    }
}
