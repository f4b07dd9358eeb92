//! A `match` on a mode, a transition or a cost.

use super::spelled;
use crate::hash::Map;
use crate::syntax::Name;
use std::hash::Hash;

/// It has one arm for each distinct body. The commonest is the last.
pub fn matching<'a, K: Eq + Hash + Clone>(
    subject: &str,
    cases: impl IntoIterator<Item = (&'a Name, K)>,
    mut body: impl FnMut(&K) -> String,
) -> String {
    let kind = match subject {
        "mode" => "Mode",
        "cost" => "super::Cost",
        _ => "Transition",
    };
    let (mut arms, mut by_key, mut by_body) = (Vec::<(Vec<String>, String)>::new(), Map::default(), Map::default());
    for (name, key) in cases {
        let arm = *by_key.entry(key).or_insert_with_key(|key| {
            *by_body.entry(body(key)).or_insert_with_key(|body: &String| {
                arms.push((Vec::new(), body.clone()));
                arms.len() - 1
            })
        });
        arms[arm].0.push(format!("{kind}::{}", spelled(name)));
    }
    arms.sort_by_key(|arm| arm.0.len());
    arms.last_mut().into_iter().for_each(|arm| arm.0 = vec!["_".into()]);
    let arms: String =
        arms.iter().map(|(patterns, body)| format!("{} => {{ {body} }}\n", patterns.join(" | "))).collect();
    format!("match {subject} {{ {arms} }}")
}
