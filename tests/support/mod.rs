//! Checks and random requests for any model, shared by the tests and the soak.
//!
//! To be generic they call a model's equations through its trait, and so use names that are hidden from users.

pub mod campaign;
pub mod paper;
pub mod promise;
pub mod replans;
pub mod request;
pub mod scenarios;
pub mod soak;
pub mod variations;
pub mod witness;

use fha_runtime::__private::{Fields, Vector};
use fha_runtime::{Model, Real};

pub type States<M> = Vector<<M as Model>::States, f64>;
pub type Inputs<M> = Vector<<M as Model>::Inputs, f64>;
/// The `k`-th derivative of output `i` is entry `k * outputs + i`.
pub type Entries<M> = Vector<<M as Model>::Entries, f64>;

/// The two float types, as tests see them.
pub trait Float: Real {
    const NAME: &str;
    fn rounded(value: f64) -> Self;
    fn previous(self) -> Self;
}

macro_rules! float {
    ($($float:ident),*) => {$(
        impl Float for $float {
            const NAME: &str = stringify!($float);
            fn rounded(value: f64) -> Self {
                value as $float
            }
            fn previous(self) -> Self {
                self.next_down()
            }
        }
    )*};
}
float!(f32, f64);

pub fn outputs<M: Model>() -> usize {
    M::NAMES.outputs.len() + M::NAMES.hidden.len()
}

pub fn constants<M: Model>() -> Vector<M::Constants, f64> {
    M::constants::<f64>(&Default::default())
}

/// A vector of `f64` with these values first.
macro_rules! widened {
    ($values:expr) => {{
        let mut vector = fha_runtime::__private::Vector::splat(0.0_f64);
        vector.iter_mut().zip($values.iter()).for_each(|(slot, &value)| *slot = value.into());
        vector
    }};
}
pub(crate) use widened;

/// A generated struct with these values first.
macro_rules! narrowed {
    ($float:ty, $values:expr) => {{
        let mut vector = fha_runtime::__private::Vector::splat(<$float>::rounded(0.0));
        vector.iter_mut().zip($values.iter()).for_each(|(slot, &value)| *slot = <$float>::rounded(value));
        fha_runtime::__private::Fields::from_vector(&vector)
    }};
}
pub(crate) use narrowed;

pub fn entries<M: Model, T: Real>(flag: &M::Flag<T>) -> Entries<M> {
    let mut entries = Entries::<M>::splat(0.0);
    for (slots, flat) in entries.chunks_mut(outputs::<M>().max(1)).zip(flag.as_ref()) {
        slots.iter_mut().zip(flat.to_vector().iter()).for_each(|(slot, &value)| *slot = value.into());
    }
    entries
}

pub fn step<M: Model>(mode: M::Mode, switches: M::Switches, entries: &Entries<M>) -> fha_runtime::Step<M> {
    let mut flag = M::Flag::<f64>::default();
    flag.as_mut()
        .iter_mut()
        .zip(entries.chunks(outputs::<M>().max(1)))
        .for_each(|(flat, values)| *flat = narrowed!(f64, values));
    fha_runtime::__private::step::<M, f64>(mode, switches, &flag)
}

/// `a - b` for one state, modulo a turn if it is an angle that wraps.
pub fn difference<M: Model>(mode: M::Mode, state: usize, a: f64, b: f64) -> f64 {
    use std::f64::consts::TAU;
    let wraps = M::mode(mode).states[state] == fha_runtime::__private::Role::Angle;
    if wraps { a - b - ((a - b) / TAU).round() * TAU } else { a - b }
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn between(&mut self, (low, high): (f64, f64)) -> f64 {
        low + (high - low) * (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn log_between(&mut self, (low, high): (f64, f64)) -> f64 {
        self.between((low.ln(), high.ln())).exp()
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.bits() % count as u64) as usize
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.between((0.0, 1.0)) < probability
    }

    pub fn pick<V: Copy>(&mut self, values: &[V]) -> V {
        values[self.below(values.len())]
    }
}
