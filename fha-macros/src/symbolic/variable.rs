//! The variables of an expression.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Parameter,
    State,
    Input,
    Output,
}

/// A parameter, or the `order`-th time derivative of a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var {
    pub kind: Kind,
    pub index: usize,
    pub order: usize,
}

impl Var {
    pub fn new(kind: Kind, index: usize) -> Self {
        Self { kind, index, order: 0 }
    }

    pub fn with_order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Whether it is a state or an input, or a derivative of one.
    pub fn is_of_plant(self) -> bool {
        matches!(self.kind, Kind::State | Kind::Input)
    }
}
