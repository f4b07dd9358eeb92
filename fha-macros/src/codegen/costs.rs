//! The code for the running costs.

use super::limits::tested;
use super::program::{Constants, Program};
use super::tape::Clamp;
use crate::analysis::Integrand;
use crate::model::{Names, Piecewise};
use crate::symbolic::{Context, Var};
use proc_macro2::TokenStream;
use quote::quote;

pub struct Costs<'a, 'c> {
    pub cx: Context<'c>,
    pub names: &'a Names,
    pub constants: &'a mut Constants<'c>,
    pub read: &'a dyn Fn(Var) -> TokenStream,
    /// The length of a flag, if the gradient and the curvature are wanted too.
    pub entries: Option<usize>,
}

impl<'c> Costs<'_, 'c> {
    pub fn body(&mut self, cost: &Piecewise<'c, Integrand<'c>>) -> TokenStream {
        match cost {
            Piecewise::Piece(integrand) => self.piece(integrand),
            Piecewise::Branch(condition, cases) => {
                let [fails, holds] = cases.each_ref().map(|case| self.body(case));
                let sides = Vec::from_iter(condition.comparisons().iter().flat_map(|it| [it.left, it.right]));
                let mut program = Program::new(self.cx, Some(self.constants), self.read, Clamp::Always, &sides);
                let condition = tested(&mut program, condition);
                program.finish(quote!(if #condition { #holds } else { #fails }))
            }
        }
    }

    fn piece(&mut self, integrand: &Integrand<'c>) -> TokenStream {
        let parts =
            integrand.curvatures.iter().map(|&(weight, of)| [weight, of]).chain(integrand.corners.iter().copied());
        let roots = Vec::from_iter(parts.flatten().filter(|_| self.entries.is_some()).chain([integrand.value]));
        let mut program = Program::new(self.cx, Some(self.constants), self.read, Clamp::Always, &roots);
        let value = program.value(integrand.value);
        let Some(entries) = self.entries else { return program.finish(value) };
        for &(weight, of) in &integrand.curvatures {
            let (weight, of) = (program.value(weight), program.value(of));
            let direction = program.flag_gradient(of, self.names, entries);
            program.tape.code.extend(quote!(curvature(Curvature::Smooth(#weight), &#direction);));
        }
        for corner in &integrand.corners {
            let [size, of] = corner.map(|part| program.value(part));
            let direction = program.flag_gradient(of, self.names, entries);
            program.tape.code.extend(quote!(curvature(Curvature::Corner { size: #size, value: #of }, &#direction);));
        }
        let slopes = program.flag_gradient(value, self.names, entries);
        program.finish(quote!((#value, #slopes)))
    }
}
