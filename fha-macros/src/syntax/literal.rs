//! Number literals, read exactly.

use crate::diagnostic::{Code, Outcome};
use crate::symbolic::Rational;
use num_rational::BigRational;
use proc_macro2::Literal;
use syn::Lit;

const SUFFIXES: [&str; 15] =
    ["", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize"];
const MOST_DIGITS: usize = 400;

pub fn value(literal: &Literal) -> Outcome<Rational> {
    let error = |headline: String| Code::Syntax.at(literal.span(), headline);
    let out_of_range = || error("this number is outside the range of `f64`, or has too many digits".into());
    if literal.to_string().len() > MOST_DIGITS {
        return Err(out_of_range());
    }
    let parsed = syn::parse2(proc_macro2::TokenTree::from(literal.clone()).into());
    let (digits, suffix) = match &parsed {
        Ok(Lit::Int(number)) => (number.base10_digits(), number.suffix()),
        Ok(Lit::Float(number)) => (number.base10_digits(), number.suffix()),
        _ => return Err(error(format!("expected a number, found `{literal}`"))),
    };
    if !SUFFIXES.contains(&suffix) {
        return Err(error(format!("`{literal}` has no operator between the number and `{suffix}`"))
            .help(format!("for a product write `{digits} * {suffix}`; numbers carry no units")));
    }
    let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent = exponent.parse::<i16>().ok().filter(|exponent| exponent.unsigned_abs() <= 700);
    let scale = exponent.ok_or_else(out_of_range)? - fraction.len() as i16;
    let mantissa = match format!("{whole}{fraction}") {
        digits if digits.len() < 30 => digits.parse().ok().map(|digits| Rational::new(digits, 1)),
        digits => digits.parse::<BigRational>().ok().map(Rational::from_big),
    };
    let value = mantissa.map(|mantissa| &mantissa * &Rational::power_of_ten(scale));
    value.filter(|value| value.is_zero() || value.to_f64().is_normal()).ok_or_else(out_of_range)
}
