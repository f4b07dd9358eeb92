//! The ways to get one step nearer to the inverse, in the order in which they are tried.

use super::solver::Solver;
use crate::symbolic::{Expr, Var};

pub struct Strategy {
    pub name: &'static str,
    /// Tells whether it got anywhere.
    pub apply: fn(&mut Solver) -> bool,
}

/// Those that solve the equations as they stand. Linear ones come first: they choose no branch.
pub const DIRECT: &[Strategy] = &[
    // An equation that is linear in its only unknown.
    Strategy { name: "linear", apply: |solver| solver.solve_single(true) },
    // `r cos θ = p` and `r sin θ = q`.
    Strategy { name: "polar_pair", apply: |solver| solver.solve_polar_pair() },
    // A square linear system.
    Strategy { name: "linear_block", apply: |solver| solver.solve_block() },
    // An equation in one unknown, by undoing the operations around it.
    Strategy { name: "isolation", apply: |solver| solver.solve_single(false) },
];

/// Those that are tried when no direct one applies.
pub const INDIRECT: &[Strategy] = &[
    // The derivative of a relation between states.
    Strategy { name: "differentiation", apply: |solver| solver.differentiate(false) },
    // A vector whose direction is known, and whose length another equation gives.
    Strategy { name: "known_direction", apply: |solver| solver.solve_along_direction() },
    // A linear system in terms such as `v cos θ`.
    Strategy { name: "term_block", apply: |solver| solver.solve_for_terms() },
    // Elimination with pivots that cannot vanish.
    Strategy { name: "echelon", apply: |solver| solver.solve_as(solver.echelon(false)) },
    // The one factor of an equation that the plant makes zero.
    Strategy { name: "factoring", apply: |solver| solver.solve_as(solver.factored()) },
    // Sines and cosines of sums, multiplied out.
    Strategy { name: "split_angles", apply: |solver| solver.solve_as(solver.with_angles_split()) },
    // The angles between neighbours in a chain, in place of their headings.
    Strategy { name: "relative_angles", apply: |solver| solver.solve_as(solver.in_relative_angles()) },
    // `cos² + sin² = 1`, for an angle that two equations give.
    Strategy { name: "angle_elimination", apply: |solver| solver.eliminate_angle() },
    // An unknown that an equation holds but does not depend on.
    Strategy { name: "spurious_unknown", apply: |solver| solver.drop_spurious_unknown() },
    // An equation in one unknown that has no closed form.
    Strategy { name: "numerical", apply: |solver| solver.solve_numerically() },
    // The derivative of a state that is known in terms of others.
    Strategy { name: "solved_differentiation", apply: |solver| solver.differentiate(true) },
    // Two unknowns that are turned by an unknown angle.
    Strategy { name: "pair_elimination", apply: |solver| solver.eliminate_pair() },
    // Unknowns that two equations hold in the same combination.
    Strategy { name: "shared_combination", apply: |solver| solver.eliminate_combination() },
    // One unknown in terms of the others. Its pivot may be a false singularity.
    Strategy { name: "elimination", apply: |solver| solver.eliminate_unknown() },
    // Elimination with any pivots, which may be false singularities too.
    Strategy { name: "bold_echelon", apply: |solver| solver.solve_as(solver.echelon(true)) },
];

impl<'c> Solver<'_, 'c> {
    /// Finds every unknown, in at most `effort`. The error is [`Self::hardest`], as of the last whole step.
    pub fn run(&mut self, effort: u64) -> Result<(), (Expr<'c>, Vec<Var>)> {
        let (budget, mut left) = (self.cx.budget(), self.hardest());
        let is_solved = budget.within(effort, || {
            for _ in 0..20 + 8 * self.unknowns.len() {
                let is_further = !self.unknowns.is_empty() && (self.apply_first(DIRECT) || self.apply_first(INDIRECT));
                if budget.is_spent() {
                    break;
                }
                left = self.hardest();
                if !is_further {
                    break;
                }
            }
            self.unknowns.is_empty()
        });
        if is_solved.unwrap_or(false) { Ok(()) } else { Err(left) }
    }

    /// Tells whether one of them got anywhere.
    pub fn apply_first(&mut self, strategies: &[Strategy]) -> bool {
        let applied = strategies.iter().find(|strategy| !self.cx.budget().is_spent() && (strategy.apply)(self));
        self.applied.extend(applied.map(|strategy| strategy.name));
        applied.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::{DIRECT, INDIRECT};
    use crate::analysis::plant::Plants;

    /// The strategies that went into an inverse, which has then been verified against the equations.
    fn applied(statements: &str) -> Vec<&'static str> {
        let model = crate::tests::model_of(crate::tests::context(), &format!("mod plant {{ {statements} }}"));
        let plant = Plants::default().of(&model, model.modes[0].1.as_ref().unwrap());
        plant.unwrap_or_else(|error| panic!("{}", error.message())).inverse.applied.clone()
    }

    const PLANE: &str = "state x, y; input u, v;";
    const HULL: &str = "state x, y, h, u, v; input f, r; flat x, y; der(h) = r; der(u) = f + v * r;
        der(x) = u * cos(h) - v * sin(h); der(y) = u * sin(h) + v * cos(h); der(v) = -u * r - v;";

    macro_rules! tests {
        ($($name:ident: $statements:literal;)*) => {
            $(
                #[test]
                fn $name() {
                    let applied = applied(&format!($statements));
                    assert!(applied.contains(&stringify!($name)), "{applied:?}");
                }
            )*

            #[test]
            fn each_has_a_test() {
                assert!(DIRECT.iter().chain(INDIRECT).map(|strategy| strategy.name).eq([$(stringify!($name)),*]));
            }
        };
    }

    tests! {
        linear: "{PLANE} flat a = x + y^2, y; der(x) = u; der(y) = v;";
        polar_pair: "{PLANE} flat x, y; der(x) = u * cos(v); der(y) = u * sin(v);";
        linear_block: "{PLANE} flat x, y; der(x) = u + v; der(y) = u - x * v;";
        isolation: "{PLANE} flat x, y; der(x) = exp(2 * u); der(y) = v;";
        differentiation: "state x, y; input u; flat z = x - y; der(x) = u - x; der(y) = u - 2 * y;";
        known_direction: "{PLANE} flat r = hypot(x, y), t = atan2(y, x); der(x) = u; der(y) = v;";
        term_block: "{PLANE} flat x, y; der(x) = u * v + v; der(y) = u * v - v;";
        echelon: "{PLANE} flat x, y; der(x) = u * v + exp(v) + u; der(y) = u * v + exp(v);";
        factoring: "{PLANE} flat x, y; der(x) * exp(u * v) = (u + v) * exp(u * v); der(y) = u - v;";
        split_angles: "{PLANE} flat x, y; der(x) = u * cos(v + 1); der(y) = u * sin(v + 2);";
        relative_angles: "state x, y, h, t; input v, w; flat px = x - cos(t), py = y - sin(t);
            der(x) = v * cos(h); der(y) = v * sin(h); der(h) = w; der(t) = v * sin(h - t);";
        angle_elimination:
            "{PLANE} flat a = cos(x) + 2 * cos(x + y), b = sin(x) + 2 * sin(x + y); der(x) = u; der(y) = v;";
        spurious_unknown: "{PLANE} flat x, y; der(x) * (u + v) = u^2 + u * v; der(y) = v * u;";
        numerical: "{PLANE} flat x, y; der(x) = u + exp(u); der(y) = v;";
        solved_differentiation: "{HULL}";
        pair_elimination: "{HULL}";
        shared_combination: "state a, b, w; input u, v; flat w, slip = atan2(b, a);
            der(w) = a * v - b * u; der(a) = u - a; der(b) = v - b;";
        elimination: "{PLANE} flat x, y; der(x) = (u + v) * sqrt(u); der(y) = (u + v) * u;";
        bold_echelon: "{PLANE} flat x, y; let g = u + u^3 * exp(v) + v * exp(u);
            der(x) = (1 + x^2) * g + sinh(v); der(y) = (2 + y^2) * g;";
    }
}
