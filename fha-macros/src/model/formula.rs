//! Conditions, with each `!` pushed down to a switch or a comparison.

use crate::budget::Budget;
use crate::diagnostic::Place;
use crate::geometry::{Affine, Cell, Geometry, Pattern, Region, Relation, Row};
use crate::symbolic::{Expr, Function, Point, Precise, Rational, Var};
use crate::syntax::Term;
use std::rc::Rc;

/// Some of the user's tokens, and their text.
#[derive(Clone, Debug)]
pub struct Source {
    pub place: Place,
    pub text: Rc<str>,
}

impl Source {
    pub fn of(term: &Term, budget: &Budget) -> Self {
        let text = term.to_string();
        budget.charge(text.len() / 4);
        Self { place: term.place, text: text.into() }
    }
}

/// `left - right` against zero.
#[derive(Clone, Debug)]
pub struct Comparison<'c> {
    pub left: Expr<'c>,
    pub right: Expr<'c>,
    pub relation: Relation,
    /// `None` for a side condition that nobody wrote.
    pub source: Option<Source>,
    /// The domains without which it neither holds nor fails, until [`Formula::with_needs`] spells them out.
    pub needs: Vec<Comparison<'c>>,
}

impl<'c> Comparison<'c> {
    pub fn new(left: Expr<'c>, relation: Relation) -> Self {
        Self { left, right: left.context().zero(), relation, source: None, needs: Vec::new() }
    }

    pub fn difference(&self) -> Expr<'c> {
        if self.right.is_zero() { self.left } else { self.left - self.right }
    }

    pub fn map(&self, map: &mut dyn FnMut(Expr<'c>) -> Expr<'c>) -> Self {
        let needs = self.needs.iter().map(|need| need.map(map)).collect();
        Self { left: map(self.left), right: map(self.right), needs, ..self.clone() }
    }

    pub fn with(&self, relation: Relation) -> Self {
        Self { relation, ..self.clone() }
    }

    pub fn swapped(&self, relation: Relation) -> Self {
        Self { left: self.right, right: self.left, ..self.with(relation) }
    }

    fn negated(&self) -> Self {
        self.left.budget().charge(1);
        match self.relation {
            Relation::AtLeast => self.swapped(Relation::Above),
            Relation::Above => self.swapped(Relation::AtLeast),
            Relation::Equal => self.with(Relation::Unequal),
            Relation::Unequal => self.with(Relation::Equal),
        }
    }

    /// The same condition with `>` and `>=` alone.
    pub fn as_inequalities(&self) -> Formula<'c> {
        let both = |relation| vec![self.with(relation).into(), self.swapped(relation).into()];
        match self.relation {
            Relation::Equal => Formula::All(both(Relation::AtLeast)),
            Relation::Unequal => Formula::Any(both(Relation::Above)),
            _ => self.clone().into(),
        }
    }

    /// Splits on the sign inside each `abs` that is a term of its own.
    pub fn without_abs(&self) -> Formula<'c> {
        let found = self.difference().terms().into_iter().find_map(|(term, weight)| match term.as_call() {
            Some((Function::Abs, inner)) if inner.varies() => Some((term, inner, weight)),
            _ => None,
        });
        let Some((term, inner, weight)) = found else { return self.clone().into() };
        if matches!(self.relation, Relation::Equal | Relation::Unequal) {
            return self.as_inequalities().map(&mut Self::without_abs);
        }
        let case = |value: Expr<'c>| {
            let replace = |(part, weight)| (if part == term { value } else { part }, weight);
            self.map(&mut |side| self.left.context().linear(Rational::ZERO, side.terms().into_iter().map(replace)))
                .without_abs()
        };
        let cases = [case(inner), case(-inner)];
        if weight.is_negative() { Formula::all(cases) } else { Formula::any(cases) }
    }

    /// `None` where it is not defined.
    pub fn holds_at(&self, point: &Point<'c>) -> Option<bool> {
        let value: Precise = point.value(self.difference())?;
        Some(self.relation.holds(value.is_negative(), value.is_zero()))
    }

    /// Where it holds, given its difference as an affine function.
    pub fn region(&self, difference: &Affine, geometry: &Geometry) -> Region {
        let rows = match self.relation {
            Relation::Unequal => Row::new(difference, Relation::Equal).complement(),
            relation => vec![Row::new(difference, relation)],
        };
        Region::union(rows.into_iter().filter_map(|row| Cell::new(Pattern::default(), vec![row], geometry)), geometry)
    }
}

#[derive(Clone, Debug)]
pub enum Formula<'c> {
    Switch(usize, bool),
    Compare(Comparison<'c>),
    All(Vec<Formula<'c>>),
    Any(Vec<Formula<'c>>),
}

impl<'c> From<Comparison<'c>> for Formula<'c> {
    fn from(comparison: Comparison<'c>) -> Self {
        Self::Compare(comparison)
    }
}

impl<'c> Formula<'c> {
    pub fn truth(holds: bool) -> Self {
        if holds { Self::All(Vec::new()) } else { Self::Any(Vec::new()) }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let parts: Vec<_> = parts.into_iter().flat_map(Self::conjuncts).collect();
        <[Self; 1]>::try_from(parts).map_or_else(Self::All, |[only]| only)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts.into_iter().flat_map(|part| if let Self::Any(inner) = part { inner } else { vec![part] });
        <[Self; 1]>::try_from(flat.collect::<Vec<_>>()).map_or_else(Self::Any, |[only]| only)
    }

    pub fn conjuncts(self) -> Vec<Self> {
        if let Self::All(parts) = self { parts } else { vec![self] }
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Switch(switch, is_on) => Self::Switch(*switch, !is_on),
            Self::Compare(comparison) => comparison.negated().into(),
            Self::All(parts) => Self::Any(parts.iter().map(Self::negated).collect()),
            Self::Any(parts) => Self::All(parts.iter().map(Self::negated).collect()),
        }
    }

    pub fn map(&self, map: &mut dyn FnMut(&Comparison<'c>) -> Self) -> Self {
        match self {
            Self::Switch(..) => self.clone(),
            Self::Compare(comparison) => {
                comparison.left.budget().charge(3);
                map(comparison)
            }
            Self::All(parts) => Self::all(parts.iter().map(|part| part.map(map))),
            Self::Any(parts) => Self::any(parts.iter().map(|part| part.map(map))),
        }
    }

    /// Joins each alternative with its domains. The domains of what must hold in any case go to `domains`.
    pub fn with_needs(self, domains: &mut Vec<Comparison<'c>>) -> Self {
        let bare = |comparison: &Comparison<'c>| Self::from(Comparison { needs: Vec::new(), ..comparison.clone() });
        let mut spelled = |part: Self| match &part {
            Self::Compare(comparison) => {
                domains.extend(comparison.needs.iter().cloned());
                bare(comparison)
            }
            _ => part.map(&mut |it| Self::all(it.needs.iter().chain([it]).map(bare))),
        };
        if self.comparisons().iter().all(|it| it.needs.is_empty()) {
            self
        } else {
            Self::all(self.conjuncts().into_iter().map(&mut spelled))
        }
    }

    pub fn map_sides(&self, map: &mut dyn FnMut(Expr<'c>) -> Expr<'c>) -> Self {
        self.map(&mut |comparison| comparison.map(map).into())
    }

    pub fn comparisons(&self) -> Vec<&Comparison<'c>> {
        match self {
            Self::Switch(..) => Vec::new(),
            Self::Compare(comparison) => vec![comparison],
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::comparisons).collect(),
        }
    }

    pub fn reads_switches(&self) -> bool {
        match self {
            Self::Switch(..) => true,
            Self::Compare(_) => false,
            Self::All(parts) | Self::Any(parts) => parts.iter().any(Self::reads_switches),
        }
    }

    pub fn size(&self) -> usize {
        if let Self::All(parts) | Self::Any(parts) = self { 1 + parts.iter().map(Self::size).sum::<usize>() } else { 1 }
    }

    pub fn variables(&self) -> Vec<Var> {
        crate::hash::distinct(self.comparisons().iter().flat_map(|comparison| comparison.difference().variables()))
    }

    /// Whether it holds for some values of the switches.
    pub fn can_hold_at(&self, point: &Point<'c>) -> bool {
        match self {
            Self::Switch(..) => true,
            Self::Compare(comparison) => comparison.holds_at(point) == Some(true),
            Self::All(parts) => parts.iter().all(|part| part.can_hold_at(point)),
            Self::Any(parts) => parts.iter().any(|part| part.can_hold_at(point)),
        }
    }

    /// Where it holds, given where each comparison does.
    pub fn region<E>(
        &self,
        of: &mut dyn FnMut(&Comparison<'c>) -> Result<Region, E>,
        geometry: &Geometry,
    ) -> Result<Region, E> {
        match self {
            Self::Switch(at, is_on) => Ok(Region(vec![Cell { switches: Pattern::of(*at, *is_on), rows: Vec::new() }])),
            Self::Compare(comparison) => of(comparison),
            Self::All(parts) => parts
                .iter()
                .try_fold(Region::everything(), |all, part| Ok(all.meet(&part.region(of, geometry)?, geometry))),
            Self::Any(parts) => {
                let regions = parts.iter().map(|part| part.region(of, geometry)).collect::<Result<Vec<_>, E>>()?;
                Ok(Region::union(regions.into_iter().flat_map(|region| region.0), geometry))
            }
        }
    }

    /// Lists of switches and comparisons, such that it holds when one of each list does.
    pub fn clauses(&self, budget: &Budget) -> Vec<Vec<Self>> {
        match self {
            Self::Switch(..) | Self::Compare(_) => vec![vec![self.clone()]],
            Self::All(parts) => parts.iter().flat_map(|part| part.clauses(budget)).collect(),
            Self::Any(parts) => parts.iter().fold(vec![Vec::new()], |clauses, part| {
                let more = part.clauses(budget);
                if budget.spend(20 * clauses.len() * more.len()).is_err() {
                    return Vec::new();
                }
                let pairs = clauses.iter().flat_map(|clause| more.iter().map(move |other| (clause, other)));
                // `a < b || a >= b` always holds, but its margin is 0 where the sides cross, which would be a wall.
                let pairs = pairs.filter(|pair| !pair.0.iter().any(|it| pair.1.iter().any(|other| it.negates(other))));
                pairs.map(|(clause, other)| [&clause[..], other].concat()).collect()
            }),
        }
    }

    fn negates(&self, other: &Self) -> bool {
        let (Self::Compare(own), Self::Compare(other)) = (self, other) else { return false };
        let negated = own.negated();
        (negated.left, negated.right, negated.relation) == (other.left, other.right, other.relation)
    }
}

/// A value that depends on conditions which its mode leaves open.
#[derive(Clone, Debug)]
pub enum Piecewise<'c, T> {
    Piece(T),
    /// A condition, and the values where it fails and where it holds.
    Branch(Formula<'c>, Box<[Self; 2]>),
}

impl<'c, T> Piecewise<'c, T> {
    pub fn map<U>(
        &self,
        condition: &impl Fn(&Formula<'c>) -> Formula<'c>,
        piece: &impl Fn(&T) -> U,
    ) -> Piecewise<'c, U> {
        match self {
            Self::Piece(value) => Piecewise::Piece(piece(value)),
            Self::Branch(formula, cases) => {
                Piecewise::Branch(condition(formula), Box::new(cases.each_ref().map(|case| case.map(condition, piece))))
            }
        }
    }

    /// The variables of its conditions, and those that `of` finds in its pieces.
    pub fn variables(&self, of: &impl Fn(&T) -> Vec<Var>) -> Vec<Var> {
        match self {
            Self::Piece(value) => of(value),
            Self::Branch(formula, cases) => {
                [formula.variables(), cases[0].variables(of), cases[1].variables(of)].concat()
            }
        }
    }
}
