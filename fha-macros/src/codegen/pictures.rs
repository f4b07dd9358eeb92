//! The graph as Graphviz and Mermaid source. Nodes are numbered and all text is quoted, so no name can be read as syntax.

use crate::analysis::Design;
use std::fmt::Write;

/// With more transitions than this, their guards would bury the picture.
const MOST_GUARDS: usize = 32;

/// The lines of each node's label, and each arrow's ends and lines.
type Labels = (Vec<Vec<String>>, Vec<(usize, usize, Vec<String>)>);

fn labels(design: &Design) -> Labels {
    let lines = |name: &str, condition: &str| {
        [name].into_iter().chain((!matches!(condition, "true" | "")).then_some(condition)).map(String::from).collect()
    };
    let nodes = design.outline.modes.iter().zip(&design.modes);
    let nodes = nodes
        .map(|(name, mode)| [lines(&name.text, &mode.invariant_text), mode.statements(&design.outline.names)].concat());
    let arrows = design.edges().map(|(edge, transition)| {
        let target = &design.modes[edge.target];
        let repeats_target = transition.guard == target.invariant || transition.guard_text == target.invariant_text;
        let guard = if repeats_target || design.transitions.len() > MOST_GUARDS { "" } else { &*transition.guard_text };
        (edge.source, edge.target, if design.derived.is_some() { Vec::new() } else { lines(&edge.name.text, guard) })
    });
    (nodes.collect(), arrows.collect())
}

pub fn dot(design: &Design) -> String {
    let label = |lines: &[String]| {
        lines
            .iter()
            .map(|line| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
            .collect::<Vec<_>>()
            .join("\\n")
    };
    let ((nodes, arrows), mut text) =
        (labels(design), String::from("digraph {\n    node [shape=box, style=rounded];\n"));
    for (index, lines) in nodes.iter().enumerate() {
        _ = writeln!(text, "    m{index} [label=\"{}\"];", label(lines));
    }
    for (source, target, lines) in arrows {
        _ = writeln!(text, "    m{source} -> m{target} [label=\"{}\"];", label(&lines));
    }
    if let Some(initial) = design.initial {
        _ = writeln!(text, "    start [shape=point];\n    start -> m{initial};");
    }
    text + "}\n"
}

pub fn mermaid(design: &Design) -> String {
    // Mermaid reads HTML and Markdown inside quotes too.
    let escape = |letter: char| match letter {
        '"' | '#' | '&' | '<' | '>' | '*' | '_' | '`' | '|' | '\\' => format!("#{};", u32::from(letter)),
        _ => letter.into(),
    };
    let label = |lines: &[String]| {
        lines.iter().map(|line| line.chars().map(escape).collect()).collect::<Vec<String>>().join("<br>")
    };
    let ((nodes, arrows), mut text) = (labels(design), String::from("flowchart TD\n"));
    for (index, lines) in nodes.iter().enumerate() {
        _ = writeln!(text, "    m{index}(\"{}\")", label(lines));
    }
    for (source, target, lines) in arrows {
        let label = if lines.is_empty() { String::new() } else { format!("|\"{}\"|", label(&lines)) };
        _ = writeln!(text, "    m{source} -->{label} m{target}");
    }
    if let Some(initial) = design.initial {
        _ = writeln!(text, "    start((\" \")) --> m{initial}");
    }
    text
}
