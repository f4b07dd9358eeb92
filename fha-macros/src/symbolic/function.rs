//! The elementary functions.

use Function::{Asin, Asinh, Atan, Cbrt, Sign, Sinh, Tanh};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Cbrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Abs,
    Sign,
    /// Its argument, with its sign hidden from the algebra. A condition on it is evaluated, which proves it defined.
    Checked,
}

impl Function {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Whether its value has the sign of its argument.
    pub fn keeps_sign(self) -> bool {
        matches!(self, Cbrt | Asin | Atan | Sinh | Tanh | Asinh | Sign)
    }
}
