//! For the build script: turns each case in this folder's subfolders into tests. `main.rs` describes the cases.

use std::error::Error;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

/// A line of a case's head.
#[derive(Clone, Copy)]
pub struct Tag<'a> {
    pub line: usize,
    pub name: &'a str,
    pub value: &'a str,
}

pub fn sorted_entries(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// A module for each folder, with one for each case inside.
pub fn tests(root: &Path) -> Result<String, Box<dyn Error>> {
    // Cases with the same model share it, so that its planner is compiled once.
    let (mut code, mut models) = (String::new(), Vec::new());
    for folder in sorted_entries(root)?.iter().filter(|path| path.is_dir()) {
        writeln!(code, "mod {} {{", stem(folder))?;
        for path in sorted_entries(folder)? {
            let text = fs::read_to_string(&path)?;
            let tags = tags(&text);
            // The macro's own tests take the errors.
            if find(&tags, "error").is_some() {
                continue;
            }
            let body = match path.extension().and_then(|extension| extension.to_str()) {
                Some("rs") => format!("include!({:?});\n#[test] fn holds() {{ main() }}", path.canonicalize()?),
                Some("fha") => {
                    requests(&text, &tags, &mut models).ok_or(format!("{}: no `pub mod`", path.display()))?
                }
                _ => continue,
            };
            writeln!(code, "mod {} {{\n{body}\n}}", stem(&path))?;
        }
        writeln!(code, "}}")?;
    }
    for (index, model) in models.iter().enumerate() {
        writeln!(code, "mod model_{index} {{ fha_runtime::fha! {{\n{model}\n}} }}")?;
    }
    Ok(code)
}

fn stem(path: &Path) -> String {
    format!("r#{}", path.file_stem().unwrap_or_default().to_string_lossy())
}

pub fn tags(text: &str) -> Vec<Tag<'_>> {
    let tags = text.lines().zip(1..).filter_map(|(text, line)| {
        let (name, value) = text.strip_prefix("// ")?.split_once(':')?;
        name.chars().all(|letter| letter.is_ascii_lowercase()).then_some(Tag { line, name, value: value.trim() })
    });
    tags.collect()
}

/// The last value of a tag, so that a request's own overrides the file's.
pub fn find<'a>(tags: &[Tag<'a>], name: &str) -> Option<&'a str> {
    tags.iter().rfind(|tag| tag.name == name).map(|tag| tag.value)
}

fn is_request(tag: &Tag) -> bool {
    matches!(tag.name, "plan" | "refuse" | "either")
}

/// The module's name.
pub fn model_name(text: &str) -> Option<&str> {
    text.split_once("pub mod ")?.1.split_whitespace().next()
}

/// Each request, with all the tags that apply to it.
pub fn heads<'a>(tags: &[Tag<'a>]) -> Vec<(Tag<'a>, Vec<Tag<'a>>)> {
    let (common, rest) = tags.split_at(tags.iter().position(is_request).unwrap_or(tags.len()));
    rest.chunk_by(|_, next| !is_request(next)).map(|own| (own[0], [common, own].concat())).collect()
}

fn requests(text: &str, tags: &[Tag], models: &mut Vec<String>) -> Option<String> {
    let lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with("// "));
    let (name, model) = (model_name(text)?, lines.collect::<Vec<_>>().join("\n"));
    let index = models.iter().position(|known| *known == model).unwrap_or(models.len());
    models.extend((index == models.len()).then_some(model));
    let tests: String = heads(tags).iter().map(|(request, tags)| test(*request, tags, text)).collect();
    Some(format!("use crate::{{head::*, model_{index}::{name}::{{*, Transition::*}}}};\n{tests}"))
}

/// Statements that give the model's names their values in the sample `s`.
fn bindings(text: &str) -> String {
    let declared = |line: &str| {
        let (word, names) = line.trim().split_once(';')?.0.split_once(' ')?;
        let field = ["state", "input", "switches"][["state", "input", "switch"].iter().position(|it| *it == word)?];
        Some(names.split(',').map(|name| format!("let {name} = s.{field}.{name}; ")).collect::<String>())
    };
    text.lines().filter_map(declared).collect()
}

fn test(request: Tag, tags: &[Tag], text: &str) -> String {
    let bindings = bindings(text);
    let check = |Tag { name, value, .. }: &Tag| {
        let of_sample = format!("|&(t, s)| {{ let mode = s.mode; {bindings}{value} }}");
        let condition = match *name {
            "always" => format!("samples.iter().all({of_sample})"),
            "sometime" => format!("samples.iter().any({of_sample})"),
            "first" => format!("samples.first().is_some_and({of_sample})"),
            "last" => format!("samples.last().is_some_and({of_sample})"),
            "expect" => value.to_string(),
            "optimum" => return format!("is_near_optimum(plan.duration(), {value}, 1.10);\n"),
            "integral" => return format!("let integral = integral(&samples, {of_sample});\n"),
            "least" => return format!("is_near_optimum(integral, {value}, 1.03);\n"),
            _ => return String::new(),
        };
        format!("assert!({condition}, \"{{}}\", {:?});\n", format!("{name}: {value}"))
    };
    let checks: String = tags.iter().map(check).collect();
    let replay = if find(tags, "unstable").is_some() { "" } else { "replay(params, &plan, &samples);" };
    let checks = format!("let (samples, events) = (sampled(&plan), Vec::from_iter(plan.events()));\n{checks}{replay}");
    let verdict = match request.name {
        "refuse" => "assert!(outcome.is_err(), \"it was planned\");".to_owned(),
        "either" => format!("let Ok(plan) = outcome else {{ return }};\n{checks}"),
        _ => format!("let plan = outcome.unwrap_or_else(|error| panic!(\"{{error}}\"));\n{checks}"),
    };
    let (float, params) = (find(tags, "type").unwrap_or("f64"), find(tags, "params").unwrap_or(""));
    format!(
        "#[test]
        fn line_{}() {{
            type T = {float};
            const INF: T = T::INFINITY;
            let (near, within) = (near::<T>, within::<T>);
            let mut params = Params::<T>::default();
            {params}
            let outcome = Planner::new(params){}.plan::<8>();
            {verdict}
        }}\n",
        request.line, request.value
    )
}
