//! Mutated models. The compiler may refuse them, but it must not panic, and what it accepts must be right.

use super::{campaign, design_of, model_files};
use crate::analysis::{Design, Limit, ModeDesign, Role};
use crate::random::Random;
use crate::symbolic::{Context, Expr, Kind, Point, Pool, Precise, Rational, Substitution, Value};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::rc::Rc;

const WORDS: &str = "+ - * / ^ ** < <= > >= == != && || ! = , ; : -> . 0 1 2 -1 0.5 1e300 1e-300 1e9 1e-9 99999 pi true \
    der sqrt cbrt exp ln sin cos tan asin acos atan atan2 tanh abs hypot powf sign min max clamp interp to_radians [0,1] if else let const param state input switch \
    flat require invariant inverse mode transition transitions minimal single when priority cost reset \
    held initial dwell .. ..=";
const OPERATORS: [&[&str]; 3] = [&["+", "-", "*", "/", "^"], &["<", "<=", ">", ">=", "==", "!="], &["&&", "||"]];
const FUNCTIONS: [&str; 14] =
    ["sign", "to_radians", "sqrt", "cbrt", "exp", "ln", "sin", "cos", "tan", "asin", "atan", "tanh", "abs", "der"];
/// `#` is the operand, and `$` another.
const CALLS: [&str; 7] = [
    "min(#, $)",
    "max(#, 0.5)",
    "clamp(#, -1, $)",
    "interp(#, [0, 1, 2], [0, 2, $])",
    "der(#, 2)",
    "(# + exp(#))",
    "(# + $ * #^5)",
];

/// Whole statements, which other mutations hardly ever spell. `#` and `$` are operands, and `@` is a mode.
const STATEMENTS: [&str; 8] = [
    "held #;",
    "held #, $;",
    "dwell #..=$;",
    "dwell 1..;",
    "dwell ..=#;",
    "initial @;",
    "cost added = #^2;",
    "cost added = # * $;",
];

fn words(stream: TokenStream, all: &mut Vec<String>) {
    let mut is_joined = false;
    for token in stream {
        match &token {
            TokenTree::Group(group) => {
                let ends = [(Delimiter::Brace, "{}"), (Delimiter::Bracket, "[]"), (Delimiter::Parenthesis, "()")];
                let ends = ends.iter().find(|ends| ends.0 == group.delimiter()).unwrap().1;
                all.push(ends[..1].into());
                words(group.stream(), all);
                all.push(ends[1..].into());
            }
            _ if is_joined => *all.last_mut().unwrap() += &token.to_string(),
            _ => all.push(token.to_string()),
        }
        is_joined = matches!(&token, TokenTree::Punct(punct) if punct.spacing() == proc_macro2::Spacing::Joint);
    }
}

/// Half of the mutations keep the syntax whole, so that they reach the analysis.
fn mutate(model: &mut Vec<String>, random: &mut Random) {
    let vocabulary: Vec<_> = WORDS.split_whitespace().collect();
    let is_operand = |word: &String| word.starts_with(char::is_alphanumeric) && !vocabulary[26..].contains(&&**word);
    let operands: Vec<usize> = (0..model.len()).filter(|&at| is_operand(&model[at])).collect();
    let (at, other) = (random.below(model.len()), random.below(model.len()));
    let operand = operands[operands.len() / 3 + random.below(operands.len() - operands.len() / 3)];
    let donor = model[operands[random.below(operands.len())]].clone();
    match random.below(13) {
        0 => _ = model.remove(at),
        1 => model.insert(at, vocabulary[random.below(vocabulary.len())].into()),
        2 => model.swap(at, other),
        3 => model[operand] = donor,
        4 | 5 => model[operand] = format!("{}({})", FUNCTIONS[random.below(FUNCTIONS.len())], model[operand]),
        6 | 7 => model[operand] = format!("({} {} {donor})", model[operand], OPERATORS[0][random.below(5)]),
        9 => model[operand] = CALLS[random.below(CALLS.len())].replace('$', &donor).replace('#', &model[operand]),
        8 => {
            model[operand] =
                format!("({} {} {})", model[operand], OPERATORS[0][random.below(5)], vocabulary[21 + random.below(11)])
        }
        10 | 11 => {
            let after = |word: &str| Vec::from_iter((1..model.len()).filter(|&at| model[at - 1] == word));
            let (places, modes) = ([after(";"), after("{")].concat(), after("mode"));
            let mode = modes.get(random.below(modes.len())).map_or("Only", |&at| &model[at]);
            let statement = STATEMENTS[random.below(STATEMENTS.len())].replace('@', mode).replace('$', &donor);
            let statement = statement.replace('#', &model[operand]);
            model.insert(places.get(random.below(places.len())).copied().unwrap_or(at), statement);
        }
        _ => {
            let kin = |word: &String| OPERATORS.into_iter().find(|kin| kin.contains(&&**word));
            if let Some((kin, word)) = model[at..].iter_mut().find_map(|word| Some((kin(word)?, word))) {
                *word = kin[random.below(kin.len())].into();
            }
        }
    }
}

/// At random flags that keep the mode's conditions, Φ and Ψ must be defined and obey the forward model. Counts those flags.
fn check_conditions<'c>(design: &Design<'c>, mode: &ModeDesign<'c>, random: &mut Random, text: &str) -> u64 {
    let names = &design.outline.names;
    let inverse = Rc::new(Substitution::new(names.plant_variables().zip(mode.inverse.concat())));
    let mut is_inside = || {
        design.cx.budget().allow_for(crate::model::MOST_TRANSITIONS);
        let value = |_| random.sign() * 10f64.powf(random.between(-1.5, 1.0));
        let mut flag: Vec<f64> = (0..design.orders() * names.outputs.len()).map(value).collect();
        let is_held = |entry: usize| mode.outputs[names.at_entry(entry).index].is_some_and(|output| output.held);
        (names.outputs.len()..flag.len()).filter(|&entry| is_held(entry)).for_each(|entry| flag[entry] = 0.0);
        let exact =
            flag.iter().enumerate().filter_map(|(entry, &value)| Some((entry, Rational::from_f64(value)?))).collect();
        let entries = flag.iter().enumerate().map(|(entry, &value)| (names.at_entry(entry), value));
        let given = entries.chain(names.variables(Kind::Parameter).zip(design.defaults.iter().copied()));
        let point = Point::new(given.map(|(variable, value)| (variable, Precise::from_f64(value))), 0)
            .defining(Rc::clone(&inverse));
        let keeps = |limit: &Limit<'c>| {
            let mut margins = limit.alternatives.iter().filter_map(|&[left, right]| point.value(left - right));
            margins.any(|margin| limit.relation.holds(margin.is_negative(), margin.is_zero()))
        };
        let bounds = &mode.bounds;
        if !bounds.cells.0.iter().any(|cell| cell.rows.iter().all(|row| row.holds_at(&exact)))
            || !bounds.binding().all(keeps)
        {
            return false;
        }
        let rates = (0..names.states.len()).filter(|&state| mode.roles[state] != Role::Algebraic);
        let outputs = names.variables(Kind::Output).filter(|output| mode.outputs[output.index].is_some());
        let mut pairs = (rates.map(|state| (mode.inverse[0][state].rate(), mode.dynamics[1][state])))
            .chain(mode.inverse[0].iter().copied().zip(mode.dynamics[0].iter().copied()))
            .chain(outputs.map(|output| (design.cx.variable(output), mode.definitions[output.index])));
        // Wide floats give up on the sine of a huge number, and lose a tiny one in a sum.
        let is_extreme = |part: Expr<'c>| {
            point.value(part).is_some_and(|value| !value.is_zero() && !(1e-50..1e12).contains(&value.to_f64().abs()))
        };
        let excused = |left, right| {
            Expr::walk([left, right].into_iter().chain(mode.inverse.concat())).into_iter().any(is_extreme)
        };
        let agree = |left, right| point.value(left).zip(point.value(right)).is_some_and(|(a, b)| (a - b).is_zero());
        assert!(pairs.all(|(left, right)| agree(left, right) || excused(left, right)), "at {flag:?}: {text}");
        true
    };
    (0..12).filter(|_| is_inside()).count() as u64
}

#[test]
fn mutated_models_never_panic() {
    // Few added statements are accepted, so a campaign has to be this long to meet each kind.
    let is_campaign = campaign(1) > 1;
    let count = campaign(125).max(if is_campaign { 1500 } else { 0 });
    let models = [model_files("models"), model_files("models/rejected")].concat();
    let (mut accepted, mut analysed, mut inside, mut added) = (0, 0, 0, Vec::new());
    for seed in 0..count {
        let (mut random, mut model) = (Random::new(seed), Vec::new());
        words(models[random.below(models.len())].parse().unwrap(), &mut model);
        (0..=random.below(3)).for_each(|_| mutate(&mut model, &mut random));
        let text = model.join(" ");
        let Ok(tokens) = text.parse() else { continue };
        let outcome =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| crate::compile(&quote::quote!(rt), tokens)));
        let (module, errors) = outcome.unwrap_or_else(|_| panic!("seed {seed} panics: {text}"));
        assert_eq!(module.to_string().contains("compile_error"), !errors.is_empty(), "seed {seed}: {text}");
        if errors.is_empty() {
            // Only an added statement is one word that ends in `;`.
            added.extend(
                model
                    .iter()
                    .filter(|word| word.ends_with(';'))
                    .filter_map(|word| Some(word.split_once(' ')?.0.to_owned())),
            );
            let pool = Pool::default();
            let design = design_of(Context::new(&pool), &text);
            design.modes.iter().for_each(|mode| inside += check_conditions(&design, mode, &mut random, &text));
        }
        accepted += u64::from(errors.is_empty());
        analysed += u64::from(errors.iter().all(|error| !matches!(error.code.name(), "syntax" | "unknown_name")));
    }
    assert!(accepted > count / 50 && analysed > count / 10, "only {accepted} accepted and {analysed} analysed");
    for keyword in ["dwell", "initial", "cost"].into_iter().filter(|_| is_campaign) {
        assert!(added.iter().any(|word| word == keyword), "no added `{keyword}` was accepted");
    }
    assert!(inside > accepted, "only {inside} flags were inside a mode");
}
