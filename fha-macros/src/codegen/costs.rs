//! The code for the running costs.

use super::limits::tested;
use super::program::{Clamp, Constants, Program};
use crate::analysis::Integrand;
use crate::model::{Names, Piecewise};
use crate::symbolic::Var;

pub struct Costs<'a> {
    pub names: &'a Names,
    pub constants: &'a mut Constants,
    pub read: &'a dyn Fn(Var) -> String,
    /// The length of a flag, if the gradient and the curvature are wanted too.
    pub entries: Option<usize>,
}

impl Costs<'_> {
    pub fn body(&mut self, cost: &Piecewise<Integrand>) -> String {
        match cost {
            Piecewise::Piece(integrand) => self.piece(integrand),
            Piecewise::Branch(condition, cases) => {
                let [fails, holds] = cases.each_ref().map(|case| self.body(case));
                let mut program = Program::new(Some(self.constants), self.read, Clamp::Always, &[]);
                let condition = tested(&mut program, condition);
                program.finish(&format!("if {condition} {{ {holds} }} else {{ {fails} }}"))
            }
        }
    }

    fn piece(&mut self, integrand: &Integrand) -> String {
        let mut program = Program::new(Some(self.constants), self.read, Clamp::Always, &[integrand.value]);
        let value = program.value(integrand.value);
        let Some(entries) = self.entries else { return program.finish(&value.to_string()) };
        for &(weight, of) in &integrand.curvatures {
            let (weight, of) = (program.value(weight), program.value(of));
            let direction = program.flag_gradient(of, self.names, entries);
            program.tape.code += &format!("curvature({weight}, &{direction});\n");
        }
        let slopes = program.flag_gradient(value, self.names, entries);
        program.finish(&format!("({value}, {slopes})"))
    }
}
