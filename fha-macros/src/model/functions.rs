//! The functions that a model can call, and their domains.

use super::piecewise::Call;
use super::{Comparison, MOST_ORDER};
use crate::diagnostic::{Code, Diagnostic, Outcome, Place, counted};
use crate::geometry::Relation::{Above, AtLeast, Unequal};
use crate::spelling::nearest;
use crate::symbolic::{Expr, Flow, Function, Rational};
use crate::syntax::{Name, Shape, Term};
use Function::{Abs, Acos, Asin, Asinh, Atan, Cbrt, Cos, Cosh, Exp, Ln, Sin, Sinh, Tan, Tanh};

const MOST_DEGREE: i64 = 1024;
const UNARY: [Function; 14] = [Cbrt, Exp, Ln, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Abs];
/// The other smooth functions, and how many arguments each takes.
const OTHERS: [(&str, usize); 7] =
    [("sqrt", 1), ("to_radians", 1), ("to_degrees", 1), ("atan2", 2), ("hypot", 2), ("powi", 2), ("powf", 2)];

fn unary(name: &str) -> Option<Function> {
    UNARY.into_iter().find(|function| function.name() == name)
}

pub fn check_call(name: &Name, arguments: &[Term], is_declared: bool) -> Outcome<()> {
    let others = || OTHERS.into_iter().chain(Call::FUNCTIONS);
    let wanted = match &*name.text {
        "der" => arguments.len().clamp(1, 2),
        text if unary(text).is_some() => 1,
        text if others().any(|call| call.0 == text) => others().find(|call| call.0 == text).map_or(0, |call| call.1),
        "log" => {
            let error = Code::Syntax.at(name.span, "`log` is ambiguous");
            return Err(error.help("write `ln(x)` for base e, or `ln(x) / ln(10)` for base 10"));
        }
        _ if is_declared => {
            let error = Code::Syntax.at(name.span, format!("`{name}` is not a function"));
            return Err(error.help(format!("for a product write `{name} * (…)`")));
        }
        text => {
            let known = UNARY.map(Function::name).into_iter().chain(others().map(|call| call.0.into()));
            let known: Vec<String> = ["der".into()].into_iter().chain(known).collect();
            let error = Code::UnknownName.at(name.span, format!("there is no function `{name}`"));
            return Err(error.help(match (text, nearest(text, known.iter().map(String::as_str))) {
                ("sgn", _) => "write `sign`".into(),
                ("sat" | "saturate", _) => "write `clamp(x, low, high)`".into(),
                (_, Some(nearest)) => format!("did you mean `{nearest}`?"),
                _ => format!("the functions are {}", known.join(", ")),
            }));
        }
    };
    if arguments.len() == wanted {
        return Ok(());
    }
    let error =
        Code::Syntax.at(name.span, format!("`{name}` takes {}, not {}", counted(wanted, "argument"), arguments.len()));
    let has_numbers = arguments.iter().any(|argument| matches!(argument.shape, Shape::Number(..)));
    Err(if arguments.len() > wanted && has_numbers { error.help("for a decimal comma, write a point") } else { error })
}

/// Powers inside powers multiply, also through sums and `let`s.
pub fn check_degree(expr: Expr, place: Place) -> Outcome<()> {
    if expr.entry().degrees.iter().all(|&degree| degree <= MOST_DEGREE as f32) {
        return Ok(());
    }
    Err(past_the_degree(place).note("the degrees of nested powers multiply"))
}

fn past_the_degree(place: Place) -> Diagnostic {
    Code::TooLarge.at(place, format!("this power or root is past the limit of degree {MOST_DEGREE}"))
}

/// Applies a function that [`check_call`] has passed, and adds what it needs to `domains`.
pub fn apply<'c>(
    name: &str,
    arguments: &[Expr<'c>],
    place: Place,
    domains: &mut Vec<Comparison<'c>>,
) -> Outcome<Expr<'c>> {
    let cx = arguments[0].context();
    let (x, second) = (arguments[0], arguments.get(1).copied().unwrap_or(cx.one()));
    let mut needs = |value, relation| domains.push(Comparison::new(value, relation));
    if let Some(function) = unary(name) {
        match function {
            Ln => needs(x, Above),
            Tan => needs(x.call(Cos), Unequal),
            Asin | Acos => [cx.one() - x, cx.one() + x].into_iter().for_each(|room| needs(room, AtLeast)),
            _ => {}
        }
        return Ok(x.call(function));
    }
    Ok(match name {
        "to_radians" => x * cx.pi() / cx.integer(180),
        "to_degrees" => x * cx.integer(180) / cx.pi(),
        "hypot" => x.hypot(second),
        "atan2" => {
            needs(x.powi(2) + second.powi(2), Above);
            x.atan2(second)
        }
        "powi" if !second.as_number().is_some_and(|exponent| exponent.is_integer()) => {
            return Err(Code::Syntax.at(place, "`powi` needs a whole, constant exponent").help("write `powf` or `^`"));
        }
        _ => {
            let exponent = if name == "sqrt" { cx.number(Rational::HALF) } else { second };
            match exponent.as_number() {
                Some(number)
                    if !number.is_zero() && number.abs().max(number.abs().recip()) > Rational::integer(MOST_DEGREE) =>
                {
                    return Err(past_the_degree(place));
                }
                Some(number) if number.is_integer() && number.is_negative() => needs(x, Unequal),
                Some(number) if number.is_integer() => {}
                _ if exponent.varies() || !exponent.signs().positive => needs(x, Above),
                _ => needs(x, AtLeast),
            }
            x.powf(exponent)
        }
    })
}

pub fn derivative<'c>(arguments: &[Expr<'c>], flow: &Flow<'c>, place: Place) -> Outcome<Expr<'c>> {
    let (of, order) = (arguments[0], arguments.get(1).copied().unwrap_or(arguments[0].context().one()));
    let order = order.as_number().and_then(|order| usize::try_from(order.to_integer()?).ok());
    let order =
        order.ok_or_else(|| Code::Syntax.at(place, "the order of `der` must be a whole constant, 0 or more"))?;
    if of.variables().iter().map(|variable| variable.order).max().unwrap_or(0).saturating_add(order) > MOST_ORDER {
        return Err(Code::TooLarge.at(place, format!("this derivative is past the limit of order {MOST_ORDER}")));
    }
    Ok((0..order).fold(of, |expr, _| flow.rate(expr)))
}
