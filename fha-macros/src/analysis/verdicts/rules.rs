//! The parameters at which a verdict holds, found by projecting the flag away.

use crate::analysis::space::{Space, is_lifted};
use crate::geometry::{Cell, Pattern, Region, Relation, Row};
use crate::hash::distinct;
use crate::model::{Comparison, Formula};
use crate::symbolic::{Function, Rational};

/// A condition on the parameters, without which the design is faulty.
pub struct Rule<'c> {
    pub condition: Formula<'c>,
    pub text: String,
    /// The parameters that satisfy it.
    pub region: Region,
}

/// What two sets need in order to touch. Lifting can only make that weaker.
pub fn to_touch<'c>(space: &Space<'_, 'c>, a: &Region, b: &Region, claim: impl Fn() -> String) -> Option<Rule<'c>> {
    rule(space, touching(space, a, b)?, claim)
}

/// What two sets need in order not to touch. It takes sets that lifting leaves exact.
pub fn to_part<'c>(space: &Space<'_, 'c>, a: &Region, b: &Region, claim: impl Fn() -> String) -> Option<Rule<'c>> {
    let mut coordinates = a.rows().chain(b.rows()).flat_map(|row| &row.value.terms).map(|term| term.0);
    coordinates.all(|coordinate| !is_lifted(coordinate) || space.is_setting(coordinate)).then_some(())?;
    // Where only a bound parts them, the defaults are outside this set, and it is no rule.
    let apart = Region::everything().without(&touching(space, a, b)?, &space.geometry);
    (!space.at_defaults(&apart).is_empty()).then(|| rule(space, apart, claim))?
}

/// `None` if the parameters play no part.
fn touching(space: &Space, a: &Region, b: &Region) -> Option<Region> {
    let geometry = &space.geometry;
    (space.reads_parameters(a) || space.reads_parameters(b)).then_some(())?;
    let shadow = |rows: Vec<Row>| {
        let coordinates = rows.iter().flat_map(|row| &row.value.terms).map(|term| term.0);
        distinct(coordinates.filter(|&coordinate| !space.is_setting(coordinate)))
            .into_iter()
            .fold(rows, |rows, at| space.geometry.eliminate(rows, at))
    };
    let pairs = a
        .0
        .iter()
        .flat_map(|a| b.0.iter().filter_map(move |b| Some([a.contact(b, geometry)?, a.rows.clone(), b.rows.clone()])));
    Some(Region::union(
        pairs.filter_map(|sets| Cell::new(Pattern::default(), sets.map(shadow).concat(), geometry)),
        geometry,
    ))
}

fn rule<'c>(space: &Space<'_, 'c>, region: Region, claim: impl Fn() -> String) -> Option<Rule<'c>> {
    let geometry = &space.geometry;
    let region = region.widened(geometry);
    if Region::everything().without(&region, geometry).is_empty() {
        return None;
    }
    let cell = |cell: &Cell| Formula::all(cell.rows.iter().map(|row| lenient(space, row).into()));
    let text = format!("{} (so that {})", space.show_region(&region), claim().replace('`', ""));
    Some(Rule { condition: Formula::any(region.0.iter().map(cell)), text, region })
}

/// Sets that just touch must not be parted by rounding, in `f32` either.
fn lenient<'c>(space: &Space<'_, 'c>, row: &Row) -> Comparison<'c> {
    let value = space.expr(&row.value);
    let sizes = value.terms().into_iter().map(|(term, weight)| (term.call(Function::Abs), weight.abs()));
    let slack = space.cx.linear(Rational::ZERO, sizes).scaled(&Rational::new(1, 1_000_000));
    match row.relation {
        Relation::AtLeast => Comparison::new(value + slack, Relation::AtLeast),
        Relation::Equal => Comparison::new(slack - value.call(Function::Abs), Relation::AtLeast),
        relation => Comparison::new(value, relation),
    }
}
