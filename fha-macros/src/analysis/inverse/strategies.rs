//! The ways to get one step nearer to the inverse, in the order in which they are tried.

use super::solver::Solver;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// An equation that is linear in its only unknown.
    Linear,
    /// `r cos θ = p` and `r sin θ = q`.
    PolarPair,
    /// A square linear system.
    LinearBlock,
    /// An equation in one unknown, by undoing the operations around it.
    Isolation,
    /// The derivative of a relation between states.
    Differentiation,
    /// A vector whose direction is known, and whose length another equation gives.
    KnownDirection,
    /// A linear system in terms such as `v cos θ`.
    TermBlock,
    /// Elimination with pivots that cannot vanish.
    Echelon,
    /// The one factor of an equation that the plant makes zero.
    Factoring,
    /// Sines and cosines of sums, multiplied out.
    SplitAngles,
    /// The angles between neighbours in a chain, in place of their headings.
    RelativeAngles,
    /// `cos² + sin² = 1`, for an angle that two equations give.
    AngleElimination,
    /// An unknown that an equation holds but does not depend on.
    SpuriousUnknown,
    /// An equation in one unknown that has no closed form.
    Numerical,
    /// The derivative of a state that is known in terms of others.
    SolvedDifferentiation,
    /// Two unknowns that are turned by an unknown angle.
    PairElimination,
    /// Unknowns that two equations hold in the same combination.
    SharedCombination,
    /// One unknown in terms of the others. Its pivot may be a false singularity.
    Elimination,
    /// Elimination with any pivots, which may be false singularities too.
    BoldEchelon,
}

use Strategy::*;

impl Strategy {
    /// Those that solve the equations as they stand. Linear ones come first: they choose no branch.
    pub const DIRECT: [Self; 4] = [Linear, PolarPair, LinearBlock, Isolation];
    /// Those that are tried when no direct one applies.
    pub const INDIRECT: [Self; 15] = [
        Differentiation,
        KnownDirection,
        TermBlock,
        Echelon,
        Factoring,
        SplitAngles,
        RelativeAngles,
        AngleElimination,
        SpuriousUnknown,
        Numerical,
        SolvedDifferentiation,
        PairElimination,
        SharedCombination,
        Elimination,
        BoldEchelon,
    ];

    /// Tells whether it got anywhere.
    pub fn apply(self, solver: &mut Solver) -> bool {
        match self {
            Linear => solver.solve_single(true),
            PolarPair => solver.solve_polar_pair(),
            LinearBlock => solver.solve_block(),
            Isolation => solver.solve_single(false),
            Differentiation => solver.differentiate(false),
            KnownDirection => solver.solve_along_direction(),
            TermBlock => solver.solve_for_terms(),
            Echelon => solver.solve_as(solver.echelon(false)),
            Factoring => solver.solve_as(solver.factored()),
            SplitAngles => solver.solve_as(solver.with_angles_split()),
            RelativeAngles => solver.solve_as(solver.in_relative_angles()),
            AngleElimination => solver.eliminate_angle(),
            SpuriousUnknown => solver.drop_spurious_unknown(),
            Numerical => solver.solve_numerically(),
            SolvedDifferentiation => solver.differentiate(true),
            PairElimination => solver.eliminate_pair(),
            SharedCombination => solver.eliminate_combination(),
            Elimination => solver.eliminate_unknown(),
            BoldEchelon => solver.solve_as(solver.echelon(true)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Strategy::{self, *};
    use crate::analysis::plant::Plants;

    /// The strategies that went into an inverse, which has then been verified against the equations.
    fn applied(statements: &str) -> Vec<Strategy> {
        let model = crate::tests::model_of(&format!("mod plant {{ {statements} }}"));
        let plant = Plants::default().of(&model, model.modes[0].1.as_ref().unwrap());
        plant.unwrap_or_else(|error| panic!("{}", error.message())).inverse.applied.clone()
    }

    const PLANE: &str = "state x, y; input u, v;";
    const HULL: &str = "state x, y, h, u, v; input f, r; flat x, y; der(h) = r; der(u) = f + v * r;
        der(x) = u * cos(h) - v * sin(h); der(y) = u * sin(h) + v * cos(h); der(v) = -u * r - v;";

    macro_rules! tests {
        ($($name:ident: $strategy:ident, $statements:literal;)*) => {
            $(
                #[test]
                fn $name() {
                    let applied = applied(&format!($statements));
                    assert!(applied.contains(&$strategy), "{applied:?}");
                }
            )*

            #[test]
            fn each_is_tried_and_has_a_test() {
                assert_eq!([&Strategy::DIRECT[..], &Strategy::INDIRECT].concat(), [$($strategy),*]);
            }
        };
    }

    tests! {
        linear: Linear, "{PLANE} flat a = x + y^2, y; der(x) = u; der(y) = v;";
        polar_pair: PolarPair, "{PLANE} flat x, y; der(x) = u * cos(v); der(y) = u * sin(v);";
        linear_block: LinearBlock, "{PLANE} flat x, y; der(x) = u + v; der(y) = u - x * v;";
        isolation: Isolation, "{PLANE} flat x, y; der(x) = exp(2 * u); der(y) = v;";
        differentiation: Differentiation, "state x, y; input u; flat z = x - y; der(x) = u - x; der(y) = u - 2 * y;";
        known_direction: KnownDirection, "{PLANE} flat r = hypot(x, y), t = atan2(y, x); der(x) = u; der(y) = v;";
        term_block: TermBlock, "{PLANE} flat x, y; der(x) = u * v + v; der(y) = u * v - v;";
        echelon: Echelon, "{PLANE} flat x, y; der(x) = u * v + exp(v) + u; der(y) = u * v + exp(v);";
        factoring: Factoring, "{PLANE} flat x, y; der(x) * exp(u * v) = (u + v) * exp(u * v); der(y) = u - v;";
        split_angles: SplitAngles, "{PLANE} flat x, y; der(x) = u * cos(v + 1); der(y) = u * sin(v + 2);";
        relative_angles: RelativeAngles, "state x, y, h, t; input v, w; flat px = x - cos(t), py = y - sin(t);
            der(x) = v * cos(h); der(y) = v * sin(h); der(h) = w; der(t) = v * sin(h - t);";
        angle_elimination: AngleElimination,
            "{PLANE} flat a = cos(x) + 2 * cos(x + y), b = sin(x) + 2 * sin(x + y); der(x) = u; der(y) = v;";
        spurious_unknown: SpuriousUnknown, "{PLANE} flat x, y; der(x) * (u + v) = u^2 + u * v; der(y) = v * u;";
        numerical: Numerical, "{PLANE} flat x, y; der(x) = u + exp(u); der(y) = v;";
        solved_differentiation: SolvedDifferentiation, "{HULL}";
        pair_elimination: PairElimination, "{HULL}";
        shared_combination: SharedCombination, "state a, b, w; input u, v; flat w, slip = atan2(b, a);
            der(w) = a * v - b * u; der(a) = u - a; der(b) = v - b;";
        elimination: Elimination, "{PLANE} flat x, y; der(x) = (u + v) * sqrt(u); der(y) = (u + v) * u;";
        bold_echelon: BoldEchelon, "{PLANE} flat x, y; let g = u + u^3 * exp(v) + v * exp(u);
            der(x) = (1 + x^2) * g + sinh(v); der(y) = (2 + y^2) * g;";
    }
}
