// A heavy drone is blown far off. It stays upright, and goes over to a plan from where it is with no step in the inputs.
fha_runtime::fha! {
    mod drone {
        const g = 9.81;
        param mass = 1;
        state x, y, vx, vy, tilt, spin;
        input thrust, torque;
        flat x, y;
        require 0 < thrust <= 16 && abs(torque) <= 0.3;
        der(x) = vx; der(y) = vy; der(tilt) = spin;
        mass * der(vx) = -thrust * sin(tilt);
        mass * der(vy) = thrust * cos(tilt) - mass * g;
        0.02 * der(spin) = torque;
    }
}
use {fha_runtime::Status, drone::*};

fn main() {
    let request = Planner::<f32>::default().goal(Mode::Only, Flat { x: 3.0, y: 1.0 }).dwell(6.0);
    let plan = request.start(Mode::Only, State::default()).plan::<1>().unwrap();
    let plant = Simulator::new(Params { mass: 1.15 }).delayed();
    let gusts = [(4.0, 0.0, 0.0), (0.0, 4.0, 0.0), (0.0, -4.0, 0.0), (0.0, 0.0, 3.0)];
    for gust in gusts.map(|(vx, vy, spin)| State { vx: vx / 4.0, vy, spin, ..State::default() }) {
        let mut tracker = Tracker::new(plan.clone(), 200.0, 2.5).unwrap();
        let run = plant.push(2.0, gust).overtime(6.0).track_observed(&mut tracker, |time, now| {
            let Input { thrust, torque } = now.input;
            assert!(0.0 < thrust && thrust <= 16.0 && torque.abs() <= 0.3, "{gust:?}: {now:?} at {time}");
            assert!(now.state.tilt.abs() < 1.2, "{gust:?}: {now:?} at {time}");
        });
        assert!(run.is_ok_and(|run| run.status == Some(Status::Finished) && run.refused_ticks == 0), "{gust:?}: {run:?}");
    }

    let (mut tracker, mut state) = (Tracker::new(plan, 200.0, 2.5).unwrap(), State::default());
    let (mut next, mut last) = (None, None::<fha_runtime::Command<Automaton, f32>>);
    for tick in 0..2600 {
        match tick {
            700 => state.vx += 0.5,
            720 => next = Some(request.start_from_tracker(&tracker).plan::<1>().unwrap()),
            730 => tracker.hand_over(next.take().unwrap(), 0.05).unwrap(),
            _ => {}
        }
        let command = tracker.tick(&state).unwrap();
        let Input { thrust, torque } = command.input;
        if let Some(last) = last.replace(command).filter(|_| tick >= 730) {
            let step = ((thrust - last.input.thrust) / 16.0).hypot((torque - last.input.torque) / 0.3);
            assert!(step < if tick == 730 { 1e-6 } else { 0.05 }, "a step of {step} at tick {tick}");
            assert!(tracker.error().y.abs() < 0.03, "what it learned of the mass is lost: {:?}", tracker.error());
        }
        state.vx -= 0.005 * thrust / 1.15 * state.tilt.sin();
        state.vy += 0.005 * (thrust / 1.15 * state.tilt.cos() - 9.81);
        state.spin += 0.005 * torque / 0.02;
        (state.x, state.y, state.tilt) = (state.x + 0.005 * state.vx, state.y + 0.005 * state.vy, state.tilt + 0.005 * state.spin);
    }
    assert!(tracker.status() == Status::Finished && (state.x - 3.0).abs() < 0.01, "{state:?}");
}
