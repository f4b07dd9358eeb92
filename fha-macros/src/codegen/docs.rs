//! The module's documentation: its graph, and each mode's equations, inverse and conditions.
//!
//! The user's text stands only in code spans and blocks, where Markdown leaves it alone.

use crate::analysis::{Design, MOST_EXACT_MODES, ModeDesign, Origin};
use crate::diagnostic::{counted, quoted_list};
use crate::hash::{Map, distinct};
use crate::model::Names;
use crate::symbolic::{Expr, Naming, Node};
use crate::syntax::Selection;
use std::fmt::Write;

/// A wider adjacency table would not fit the page, so each mode's row becomes a list.
const MOST_COLUMNS: usize = 8;
const MOST_WIDTH: usize = 80;
/// A term at least this large is named if it is used twice.
const LEAST_NAMED_SIZE: usize = 4;

pub fn of_module(design: &Design) -> String {
    let (modes, transitions) = (counted(design.modes.len(), "mode"), counted(design.transitions.len(), "transition"));
    let mut text = format!("\n\nA flat hybrid automaton with {modes} and {transitions}.\n");
    if design.is_shell {
        return text;
    }
    if !design.transitions.is_empty() {
        _ = write!(text, "\n# Transitions\n\n{}\n{}\n", adjacency(design), redundancy(design));
    }
    text += &verdicts(design);
    text += "\n# Modes\n";
    for (name, mode) in design.outline.modes.iter().zip(&design.modes) {
        _ = write!(text, "\n## `{name}`\n\n{}", of_mode(&design.outline.names, mode));
    }
    text
}

/// What the verdicts rest on, where that is more than the model.
fn verdicts(design: &Design) -> String {
    let mut text = String::new();
    if let Some(initial) = design.initial {
        _ = write!(
            text,
            "\nThe process starts in `{}`, from which every mode can be reached.\n",
            design.outline.modes[initial]
        );
    }
    if !design.rules.is_empty() {
        text +=
            "\n# Parameters\n\nThe design was judged at the defaults. Others give an error when planning, unless:\n\n";
        design.rules.iter().for_each(|rule| _ = writeln!(text, "- `{}`", rule.text));
    }
    if !design.doubts.is_empty() {
        text += "\n# Not decided\n\nEach plan is proved not to depend on these, which could be neither proved nor refuted:\n\n";
        design.doubts.iter().for_each(|doubt| _ = writeln!(text, "- that {doubt}"));
    }
    text
}

fn adjacency(design: &Design) -> String {
    let (names, edges) = (&design.outline.modes, &design.outline.edges);
    let is_matrix = names.len() <= MOST_COLUMNS;
    let columns: Vec<_> =
        if is_matrix { names.iter().map(|name| format!("`{name}`")).collect() } else { vec!["to".into()] };
    let mut text = format!("| from | {} |\n|---|{}\n", columns.join(" | "), "---|".repeat(columns.len()));
    for (name, mode) in names.iter().zip(&design.modes) {
        let mut cells = vec![Vec::new(); columns.len()];
        for edge in mode.outgoing.iter().map(|&edge| &edges[edge]) {
            match (is_matrix, design.derived) {
                (true, None) => cells[edge.target].push(format!("`{}`", edge.name)),
                (true, Some(_)) => cells[edge.target].push("✓".into()),
                (false, None) => cells[0].push(format!("`{}` (`{}`)", names[edge.target], edge.name)),
                (false, Some(_)) => cells[0].push(format!("`{}`", names[edge.target])),
            }
        }
        _ = writeln!(
            text,
            "| `{name}` | {} |",
            cells.iter().map(|cell| cell.join(", ")).collect::<Vec<_>>().join(" | ")
        );
    }
    text
}

fn redundancy(design: &Design) -> String {
    let (redundant, needed): (Vec<_>, Vec<_>) = design.edges().partition(|edge| edge.1.is_redundant);
    let is_minimum = design.modes.len() <= MOST_EXACT_MODES || design.transitions.len() == design.modes.len();
    match design.derived {
        _ if design.initial.is_some() && redundant.is_empty() => {
            "Each transition is the only way from its source to its target.".into()
        }
        _ if design.initial.is_some() => {
            format!("There are other ways round {}.", quoted_list(redundant.iter().map(|edge| &edge.0.name)))
        }
        Some(Selection::Minimal) if is_minimum => "No smaller set of transitions connects the modes.".into(),
        Some(Selection::Minimal) => format!(
            "None of these transitions can be dropped. A smaller set may exist: the minimum is searched for in full \
             only up to {MOST_EXACT_MODES} modes."
        ),
        _ if redundant.is_empty() => "Each transition is needed for every mode to reach every other.".into(),
        _ if needed.is_empty() => {
            "Each transition is redundant: without any one, every mode still reaches every other.".into()
        }
        _ => {
            let names: Vec<_> = redundant.iter().map(|edge| format!("`{}`", edge.0.name)).collect();
            format!(
                "Without any one of these redundant transitions, every mode still reaches every other: {}.",
                names.join(", ")
            )
        }
    }
}

fn of_mode(names: &Names, mode: &ModeDesign) -> String {
    let used =
        mode.outputs.iter().zip(&names.outputs).zip(&mode.definitions).filter(|it| it.0.0.is_some_and(|it| !it.held));
    let outputs = used.map(|((_, name), &definition)| match names.show(definition) {
        text if text == name.text => format!("`{name}`"),
        text => format!("`{name} = {text}`"),
    });
    let outputs = outputs.reduce(|all, next| format!("{all}, {next}")).unwrap_or_else(|| "none".into());
    let statements: String = mode.statements(names).iter().map(|statement| format!(" `{statement};`")).collect();
    let mut text = format!("Invariant: `{}`. Flat outputs: {outputs}.{statements}\n", mode.invariant_text);
    _ = write!(
        text,
        "\n```text\n{}```\n\nΦ and Ψ:\n\n```text\n{}```\n",
        folded(&mode.equations.join("\n")),
        folded(&inverse(names, mode))
    );
    let in_rows = mode.bounds.cells.0.iter().flat_map(|cell| &cell.rows).filter_map(|row| mode.bounds.origins.get(row));
    let origins = in_rows.chain(mode.bounds.binding().map(|limit| &limit.origin));
    let origins = origins.filter(|origin| !matches!(origin, Origin::Region(_)));
    let conditions = distinct(origins.map(|origin| format!("`{}`", origin.text())));
    if !conditions.is_empty() {
        _ = write!(text, "\nPlans keep to {}.\n", conditions.join(", "));
    }
    text
}

/// Breaks long lines before a `+` or a `-`, and ends each line.
fn folded(lines: &str) -> String {
    let mut text = String::new();
    for mut line in lines.lines() {
        while line.len() > MOST_WIDTH {
            let signs = line
                .match_indices(['+', '-'])
                .map(|sign| sign.0)
                .filter(|&at| at > 1 && line[at + 1..].starts_with(' '));
            let Some(at) = signs.take_while(|&at| at <= MOST_WIDTH).last() else { break };
            _ = write!(text, "{}\n    ", line[..at].trim_end());
            line = &line[at..];
        }
        _ = writeln!(text, "{line}");
    }
    text
}

/// A line for each state and input, after one for each large term that they share.
fn inverse(names: &Names, mode: &ModeDesign) -> String {
    let results: Vec<_> = names.plant_variables().zip(mode.inverse.iter().flatten().copied()).collect();
    let parts = Expr::walk(results.iter().map(|result| result.1));
    let mut uses: Map<Expr, usize> = Map::default();
    parts.iter().flat_map(|part| part.entry().children()).for_each(|child| *uses.entry(child).or_default() += 1);
    let (mut aliases, mut text, mut count) = (Map::default(), String::new(), 0);
    for part in parts {
        let is_shared = uses.get(&part).is_some_and(|&uses| uses > 1) && !matches!(part.entry().node, Node::Product(_));
        if let Node::Root(root) = &part.entry().node {
            count += 1;
            aliases.insert(part, format!("#{count}"));
            let residual = names.show_with(root.filled(root.template.residual, part), &aliases);
            _ = writeln!(text, "#{count} solves {residual} = 0");
        } else if is_shared
            && !results.iter().any(|result| result.1 == part)
            && Expr::walk(part.entry().children()).len() >= LEAST_NAMED_SIZE
        {
            count += 1;
            _ = writeln!(text, "#{count} = {}", names.show_with(part, &aliases));
            aliases.insert(part, format!("#{count}"));
        }
    }
    for (variable, value) in results {
        let root = aliases.get(&value).filter(|_| matches!(value.entry().node, Node::Root(_))).cloned();
        _ = writeln!(text, "{} = {}", names.name(variable), root.unwrap_or_else(|| names.show_with(value, &aliases)));
        if value.size() >= LEAST_NAMED_SIZE {
            aliases.insert(value, names.name(variable));
        }
    }
    text
}
