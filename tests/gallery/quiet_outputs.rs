//! An output that ends about where it starts, and shares a bound with one that moves. The fastest plan may swing it far.
//!
//! The least times are IPOPT's on the forward equations, by Radau collocation on 90 intervals.

use crate::support::request::Request;
use crate::support::scenarios::Margin;
use crate::{checked, from_to};
use fha_runtime::{Model, fha};

fha! {
    /// A light mass on a spring from a heavy one.
    mod masses {
        state light, light_speed, heavy, heavy_speed;
        input on_light, on_heavy;
        flat light, heavy;
        require abs(on_light) <= 20 && abs(on_heavy) <= 10;
        der(light) = light_speed;
        der(heavy) = heavy_speed;
        der(light_speed) = on_light - 40 * (light - heavy) - light_speed;
        10 * der(heavy_speed) = on_heavy + 40 * (light - heavy) - 5 * heavy - 2 * heavy_speed;
    }
}

fha! {
    /// Two rooms, with radiators on one boiler.
    mod rooms {
        state small, large, small_heat, large_heat;
        input to_small, to_large;
        flat small, large;
        require 0 <= to_small <= 4000 && 0 <= to_large <= 5000 && to_small + to_large <= 6000;
        2e5 * der(small) = small_heat - 40 * (small - large) - 60 * small;
        9e5 * der(large) = large_heat + 40 * (small - large) - 90 * large;
        30 * der(small_heat) = to_small - small_heat;
        120 * der(large_heat) = to_large - large_heat;
    }
}

const MASSES: Margin = |_, u| (1.0 - u[0].abs() / 20.0).min(1.0 - u[1].abs() / 10.0);
const ROOMS: Margin = |_, u| u[0].min(u[1]).min(4000.0 - u[0]).min(5000.0 - u[1]).min(6000.0 - u[0] - u[1]) / 6000.0;

fn is_near<M: Model>(request: &Request<M>, margin: Margin, least: f64) {
    let narrow = f64::from(checked::<M, f32>(request, margin).duration());
    for duration in [narrow, checked::<M, f64>(request, margin).duration()] {
        assert!((0.99..1.05).contains(&(duration / least)), "{duration} against {least}: {request:?}");
    }
}

#[test]
fn a_light_mass_is_thrown_far_to_tug_at_a_heavy_one() {
    for ([light, heavy], goal, least) in [
        ([0.04403, 0.23794], [0.04435, 0.23070], 0.2407),
        ([-0.02349, 0.196748], [-0.02349, 0.196635], 0.0797),
        ([0.28154, 0.07014], [0.28008, 0.11198], 0.4003),
    ] {
        is_near(&from_to::<masses::Automaton>(&[light, 0.0, heavy, 0.0], &goal), MASSES, least);
    }
}

#[test]
fn one_room_is_left_to_cool_so_that_the_next_cools_sooner() {
    is_near(&from_to::<rooms::Automaton>(&[19.118, 22.898, 995.87, 2212.05], &[19.293, 17.506]), ROOMS, 2566.0);
}
