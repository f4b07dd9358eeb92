//! Points and sets in the user's words.

use super::{Space, is_lifted};
use crate::geometry::{Cell, Coordinates, Pattern, Region, Relation, Row};
use crate::symbolic::{Naming, Rational};

impl Space<'_, '_> {
    pub fn switch_words(&self, switches: Pattern) -> impl Iterator<Item = String> {
        let word =
            |(switch, is_on): (usize, bool)| format!("{}{}", if is_on { "" } else { "!" }, self.names.switches[switch]);
        switches.fixed().map(word)
    }

    /// The entries of `point` that matter to `cell`, and the cell's switches.
    pub fn show_point(&self, cell: &Cell, point: &Coordinates) -> String {
        let mut entries: Vec<usize> = cell.rows.iter().flat_map(|row| &row.value.terms).map(|term| term.0).collect();
        entries.extend(point.iter().filter(|entry| !entry.1.is_zero()).map(|entry| *entry.0));
        entries.retain(|&entry| !is_lifted(entry));
        entries.sort_unstable();
        entries.dedup();
        let value = |entry| point.get(&entry).unwrap_or(&Rational::ZERO).short_text();
        let values =
            entries.into_iter().map(|entry| format!("{} = {}", self.names.show(self.term(entry)), value(entry)));
        let words: Vec<_> = values.chain(self.switch_words(cell.switches)).collect();
        if words.is_empty() { "any point".into() } else { format!("`{}`", words.join(", ")) }
    }

    /// What moves stands on the left, and the rest on the right. Of parameters alone, the left is what is added.
    pub fn show_row(&self, row: &Row) -> String {
        let moving = row.value.terms.iter().find(|term| !self.is_setting(term.0));
        let is_flipped = match moving {
            Some(first) => first.1.is_negative(),
            None => row.value.terms.iter().all(|term| term.1.is_negative()),
        };
        let value = if is_flipped { row.value.negated() } else { (*row.value).clone() };
        let is_left = |term: &(usize, Rational)| !self.is_setting(term.0) || (moving.is_none() && term.1.is_positive());
        let (left, right): (Vec<_>, Vec<_>) = value.terms.into_iter().partition(is_left);
        let sum = |offset, terms: Vec<(usize, Rational)>| {
            self.cx.linear(offset, terms.into_iter().map(|(at, weight)| (self.term(at), weight)))
        };
        let (left, right) = (sum(Rational::ZERO, left), -sum(value.offset, right));
        let symbol = match row.relation {
            Relation::AtLeast if is_flipped => "<=",
            Relation::Above if is_flipped => "<",
            relation => relation.symbol(),
        };
        let right = right.as_number().map_or_else(|| self.names.show(right), |number| number.short_text());
        format!("{} {symbol} {right}", self.names.show(left))
    }

    pub fn show_region(&self, region: &Region) -> String {
        const MOST_SHOWN: usize = 8;
        let show = |cell: &Cell| {
            let words: Vec<_> =
                cell.rows.iter().map(|row| self.show_row(row)).chain(self.switch_words(cell.switches)).collect();
            if words.is_empty() { "true".into() } else { words.join(" && ") }
        };
        let more = (region.0.len() > MOST_SHOWN).then(|| "…".into());
        let cells: Vec<String> = region.0.iter().take(MOST_SHOWN).map(show).chain(more).collect();
        if cells.is_empty() { "false".into() } else { cells.join(" || ") }
    }
}
