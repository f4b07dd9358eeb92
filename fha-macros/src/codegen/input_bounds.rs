//! The body of `Model::input_bound`.

use super::matching::{Subject, matching};
use super::program::{Constants, Program, read_plant};
use super::tape::Clamp;
use super::tokens::whole;
use crate::analysis::{Design, InputBound};
use crate::symbolic::Context;
use proc_macro2::TokenStream;
use quote::quote;

pub fn body<'c>(design: &Design<'c>, constants: &mut Constants<'c>) -> TokenStream {
    let modes = design.outline.modes.iter().zip(design.modes.iter().map(|mode| &mode.input_bounds));
    matching(Subject::Mode, modes, |bounds| by_index(design.cx, constants, bounds))
}

/// A `match` with an arm for each of one mode's bounds.
fn by_index<'c>(cx: Context<'c>, constants: &mut Constants<'c>, bounds: &[InputBound<'c>]) -> TokenStream {
    let (indices, arms) = ((0..bounds.len()).map(whole), bounds.iter().map(|bound| arm(cx, constants, bound)));
    quote!(match index { #(#indices => { #arms })* _ => None })
}

fn arm<'c>(cx: Context<'c>, constants: &mut Constants<'c>, bound: &InputBound<'c>) -> TokenStream {
    let roots = bound.alternatives.iter().flat_map(|margin| margin.slopes.iter().copied().chain([margin.value]));
    let mut program = Program::new(cx, Some(constants), &read_plant, Clamp::Always, &Vec::from_iter(roots));
    for &(switch, is_on) in &bound.waivers {
        let (switch, bit) = (whole(switch), whole(is_on.into()));
        program.tape.code.extend(quote!(if (switches >> #switch) & 1 == #bit { return None; }));
    }
    let margins = bound.alternatives.iter().map(|margin| {
        let slopes: Vec<_> = margin.slopes.iter().map(|&slope| program.value(slope)).collect();
        let (value, is_strict) = (program.value(margin.value), margin.is_strict);
        quote!(Margin { value: #value, slopes: Vector([#(#slopes),*]), is_strict: #is_strict })
    });
    let widest = margins.reduce(|widest, margin| quote!(Margin::wider(#widest, #margin)));
    program.finish(quote!(Some(#widest)))
}
