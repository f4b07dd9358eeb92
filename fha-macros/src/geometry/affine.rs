//! Affine functions of numbered coordinates, and their comparisons with zero.

use crate::budget::{Budget, Exhausted};
use crate::symbolic::Rational;
use std::collections::BTreeMap;
use std::rc::Rc;

/// A point; coordinates left out are zero.
pub type Coordinates = BTreeMap<usize, Rational>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Affine {
    /// `(coordinate, coefficient)`, sorted, with no zero.
    pub terms: Vec<(usize, Rational)>,
    pub offset: Rational,
}

impl Affine {
    /// Like terms are merged. Once the budget is spent, it is zero.
    pub fn new(terms: impl IntoIterator<Item = (usize, Rational)>, offset: Rational, budget: &Budget) -> Self {
        let summed = || {
            let mut sums = Coordinates::new();
            for (coordinate, coefficient) in terms {
                let sum = sums.entry(coordinate).or_insert(Rational::ZERO);
                *sum = (&*sum + &coefficient).charged(budget)?;
            }
            budget.spend(2 + 2 * sums.len())?;
            Ok(Self {
                terms: sums.into_iter().filter(|term| !term.1.is_zero()).collect(),
                offset: offset.charged(budget)?,
            })
        };
        summed().unwrap_or_else(|_: Exhausted| Self { terms: Vec::new(), offset: Rational::ZERO })
    }

    pub fn coordinate(coordinate: usize) -> Self {
        Self { terms: vec![(coordinate, Rational::ONE)], offset: Rational::ZERO }
    }

    pub fn coefficient(&self, coordinate: usize) -> Rational {
        self.terms.iter().find(|term| term.0 == coordinate).map_or(Rational::ZERO, |term| term.1.clone())
    }

    fn scaled(&self, factor: &Rational) -> Self {
        Self {
            terms: self.terms.iter().map(|term| (term.0, &term.1 * factor)).collect(),
            offset: &self.offset * factor,
        }
    }

    pub fn negated(&self) -> Self {
        self.scaled(&Rational::integer(-1))
    }

    /// `self + factor · other`
    pub fn plus(&self, factor: &Rational, other: &Self, budget: &Budget) -> Self {
        let other = other.scaled(factor);
        Self::new(self.terms.iter().cloned().chain(other.terms), &self.offset + &other.offset, budget)
    }

    /// This function of coordinates that are themselves functions; `None` if one of those is.
    pub fn after(&self, inner: &mut dyn FnMut(usize) -> Option<Self>, budget: &Budget) -> Option<Self> {
        let start = Self { terms: Vec::new(), offset: self.offset.clone() };
        self.terms
            .iter()
            .try_fold(start, |sum, (coordinate, weight)| Some(sum.plus(weight, &inner(*coordinate)?, budget)))
    }

    pub fn at(&self, point: &Coordinates) -> Rational {
        let products = self.terms.iter().filter_map(|(coordinate, weight)| Some(point.get(coordinate)? * weight));
        products.fold(self.offset.clone(), |sum, product| &sum + &product)
    }
}

/// How a value compares with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    AtLeast,
    Above,
    Equal,
    /// Not convex, so never that of a [`Row`].
    Unequal,
}

impl Relation {
    pub fn holds(self, is_negative: bool, is_zero: bool) -> bool {
        match self {
            Self::AtLeast => !is_negative,
            Self::Above => !is_negative && !is_zero,
            Self::Equal => is_zero,
            Self::Unequal => !is_zero,
        }
    }

    pub fn symbol(self) -> &'static str {
        [">=", ">", "==", "!="][self as usize]
    }
}

/// A half-space or a hyperplane, scaled so that its largest coefficient is ±1.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Row {
    pub value: Rc<Affine>,
    pub relation: Relation,
}

impl Row {
    pub fn new(value: &Affine, relation: Relation) -> Self {
        let mut scale = value.terms.iter().map(|term| term.1.abs()).max().unwrap_or(Rational::ONE).recip();
        if relation == Relation::Equal && value.terms.first().is_some_and(|term| term.1.is_negative()) {
            scale = -&scale;
        }
        Self { value: Rc::new(value.scaled(&scale)), relation }
    }

    pub fn with(&self, relation: Relation) -> Self {
        Self { value: Rc::clone(&self.value), relation }
    }

    /// The same surface, seen from its other side.
    pub fn flipped(&self, relation: Relation) -> Self {
        Self { value: Rc::new(self.value.negated()), relation }
    }

    /// Whether its terms are the negated terms of `other`.
    pub fn opposes(&self, other: &Self) -> bool {
        let (own, other) = (&self.value.terms, &other.value.terms);
        own.len() == other.len() && own.iter().zip(other).all(|(own, other)| own.0 == other.0 && own.1 == -&other.1)
    }

    /// Rows whose union is where this one fails.
    pub fn complement(&self) -> Vec<Self> {
        match self.relation {
            Relation::AtLeast => vec![self.flipped(Relation::Above)],
            Relation::Above => vec![self.flipped(Relation::AtLeast)],
            Relation::Equal | Relation::Unequal => vec![self.flipped(Relation::Above), self.with(Relation::Above)],
        }
    }

    pub fn holds_at(&self, point: &Coordinates) -> bool {
        let value = self.value.at(point);
        self.relation.holds(value.is_negative(), value.is_zero())
    }
}
