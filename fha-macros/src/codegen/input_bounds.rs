//! The body of `Model::input_bound`.

use super::matching::matching;
use super::program::{Clamp, Constants, Program, read_plant};
use super::{joined, lexed};
use crate::analysis::{Design, InputBound};
use proc_macro2::TokenStream;

pub fn body(design: &Design, constants: &mut Constants) -> TokenStream {
    let modes = design.outline.modes.iter().zip(design.modes.iter().map(|mode| &mode.input_bounds));
    lexed(&matching("mode", modes, |bounds| by_index(constants, bounds)))
}

/// A `match` with an arm for each of one mode's bounds.
fn by_index(constants: &mut Constants, bounds: &[InputBound]) -> String {
    let arms = bounds.iter().enumerate().map(|(index, bound)| format!("{index} => {{ {} }}\n", arm(constants, bound)));
    format!("match index {{ {} _ => None }}", arms.collect::<String>())
}

fn arm(constants: &mut Constants, bound: &InputBound) -> String {
    let mut program = Program::new(Some(constants), &read_plant, Clamp::Always, &[]);
    for &(switch, is_on) in &bound.waivers {
        program.tape.code += &format!("if (switches >> {switch}) & 1 == {} {{ return None; }}\n", u8::from(is_on));
    }
    let margins = bound.alternatives.iter().map(|margin| {
        let slopes = joined(margin.slopes.iter().map(|&slope| program.value(slope).to_string()));
        let value = program.value(margin.value);
        format!("Margin {{ value: {value}, slopes: Vector([{slopes}]), is_strict: {} }}", margin.is_strict)
    });
    let widest = margins.reduce(|widest, margin| format!("Margin::wider({widest}, {margin})")).unwrap_or_default();
    format!("{}Some({widest})", program.tape.code)
}
