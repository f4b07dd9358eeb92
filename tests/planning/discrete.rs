//! The discrete step, routes and the discrete inversion.

use crate::support::paper::TANK_ROUTE;
use fha_runtime::Cause;
use plants::tank::{self, Flat, Mode, Step, Switches, Transition, Transition::*};

fn at(level: f64) -> tank::Flag<f64> {
    [Flat { level }, Flat { level: 0.0 }]
}

#[test]
fn the_step_tells_strict_from_non_strict() {
    let (shut, open) = (Switches { valve: false }, Switches { valve: true });
    assert_eq!(tank::step(Mode::Low, shut, &at(5.0)), Step::Stay);
    assert_eq!(tank::step(Mode::Low, shut, &at(5.0_f64.next_up())), Step::Fire(E2));
    assert_eq!(tank::step(Mode::High, open, &at(5.0)), Step::Fire(E8));
}

#[test]
fn the_network_is_in_no_mode_until_its_switches_follow() {
    use plants::dc_network::{Flat, Mode, Step, step};
    let above = [Flat { v_load: 7.0, i_load: 0.1 }, Flat::default()];
    assert_eq!(step(Mode::Idle, Default::default(), &above), Step::LeftInvariant);
}

/// Every simple route, by recursion over the enums' tables.
macro_rules! routes_match_recursion {
    ($($model:ident),*) => {$({
        use plants::$model::{Mode, Transition, routes};
        fn extend(visited: &[Mode], route: &[Transition], to: Mode, found: &mut Vec<Vec<Transition>>) {
            let here = visited[visited.len() - 1];
            if here == to {
                return found.push(route.to_vec());
            }
            for next in Transition::ALL.into_iter().filter(|next| next.source() == here && !visited.contains(&next.target())) {
                extend(&[visited, &[next.target()]].concat(), &[route, &[next]].concat(), to, found);
            }
        }
        for (from, to) in Mode::ALL.into_iter().flat_map(|from| Mode::ALL.map(|to| (from, to))) {
            let mut expected = Vec::new();
            extend(&[from], &[], to, &mut expected);
            let listed: Vec<_> = routes(from, to).map(|route| route.to_vec()).collect();
            assert_eq!(listed.len(), expected.len());
            assert!(expected.iter().all(|route| listed.contains(route)));
        }
    })*};
}

#[test]
fn routes_are_all_the_simple_ones() {
    routes_match_recursion!(tank, wedge, hopper, gearbox);
    assert_eq!(tank::routes(Mode::Low, Mode::HighOpen).count(), 5);
    assert_eq!(
        plants::car::routes(plants::car::Mode::Drive, plants::car::Mode::Drive)
            .map(|route| route.len())
            .collect::<Vec<_>>(),
        [0]
    );
}

#[test]
fn the_paper_route_inverts_to_its_switches_and_sets() {
    let steps: Vec<_> = tank::switchings(&TANK_ROUTE, Switches::default()).collect::<Result<_, _>>().unwrap();
    let valves: Vec<_> = steps.iter().map(|step| u8::from(step.switches.valve)).collect();
    assert_eq!(valves, [1, 1, 1, 0, 0, 0, 1, 0, 1, 0, 1, 0]);
    assert!(
        steps.iter().all(|step| (step.source, step.target) == (step.transition.source(), step.transition.target()))
    );
    assert_eq!(
        [0, 1, 6].map(|index| steps[index].set.to_string()),
        ["level <= 5 && level >= 0", "level == 5", "level >= 5"]
    );
    assert!(steps[1].set.contains(&at(5.0)) && !steps[1].set.contains(&at(5.1)) && steps[0].set.contains(&at(2.0)));
}

#[test]
fn a_broken_route_ends_the_inversion() {
    let route: [Transition; 3] = [E1, E7, E2];
    let steps: Vec<_> = tank::switchings(&route, Switches::default()).collect();
    let error = steps[1].unwrap_err();
    assert_eq!((steps.len(), error.leg, error.cause), (2, Some((1, Mode::LowOpen)), Cause::BrokenRoute(E7)));
}
