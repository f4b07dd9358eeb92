//! `defmt::Format` for the runtime's types, and the means for generated ones.

use crate::{Cause, Command, Event, Model, PlanError, Real, Sample, Status, Step, TrackError};
use defmt::{Display2Format, Format, Formatter, write};

/// Implements `defmt::Format` for a generated type if the feature is on, so that generated code need not know.
#[doc(hidden)]
#[macro_export]
macro_rules! __format {
    (names $name:ident) => {
        impl $crate::__private::defmt::Format for $name {
            fn format(&self, f: $crate::__private::defmt::Formatter<'_>) {
                $crate::__private::defmt::Format::format(self.name(), f);
            }
        }
    };
    (fields $name:ident $(<$real:ident>)? { $($field:ident: $label:literal),* }) => {
        impl$(<$real: $crate::Real + $crate::__private::defmt::Format>)? $crate::__private::defmt::Format for $name$(<$real>)? {
            fn format(&self, f: $crate::__private::defmt::Formatter<'_>) {
                let fields: &[(&::core::primitive::str, _)] = &[$(($label, self.$field)),*];
                $crate::__private::format_fields::<$crate::__format!(item $($real)?)>(f, ::core::stringify!($name), fields);
            }
        }
    };
    (item) => { ::core::primitive::bool };
    (item $real:ident) => { $real };
}

/// Writes `Name { field: value }`.
pub fn format_fields<V: Format>(f: Formatter<'_>, name: &str, fields: &[(&str, V)]) {
    write!(f, "{=str} {{", name);
    for (index, (label, value)) in fields.iter().enumerate() {
        write!(f, "{=str} {=str}: {}", if index == 0 { "" } else { "," }, label, value);
    }
    write!(f, " }}");
}

impl<M, T> Format for Sample<M, T>
where
    M: Model<Mode: Format, Switches: Format, State<T>: Format, Input<T>: Format, Flat<T>: Format>,
    T: Real,
{
    fn format(&self, f: Formatter<'_>) {
        write!(f, "Sample {{ {}, {}, {}, {}, {} }}", self.mode, self.switches, self.state, self.input, self.flat);
    }
}

impl<M: Model<Transition: Format, Switches: Format>, T: Real + Format> Format for Event<M, T> {
    fn format(&self, f: Formatter<'_>) {
        write!(f, "Event {{ time: {}, {}, {} }}", self.time, self.transition, self.switches);
    }
}

impl<M: Model<Mode: Format, Switches: Format, Input<T>: Format>, T: Real> Format for Command<M, T> {
    fn format(&self, f: Formatter<'_>) {
        write!(f, "Command {{ {}, {}, {}, {} }}", self.input, self.switches, self.mode, self.status);
    }
}

impl<M: Model<Transition: Format>> Format for Step<M> {
    fn format(&self, f: Formatter<'_>) {
        match self {
            Self::Stay => write!(f, "Stay"),
            Self::Fire(transition) => write!(f, "Fire({})", transition),
            Self::LeftInvariant => write!(f, "LeftInvariant"),
        }
    }
}

impl Format for Status {
    fn format(&self, f: Formatter<'_>) {
        match self {
            Self::Tracking => write!(f, "Tracking"),
            Self::Finished => write!(f, "Finished"),
            Self::ReplanNeeded => write!(f, "ReplanNeeded"),
        }
    }
}

/// Errors are rare and have one wording, so they are formatted on the target.
macro_rules! as_displayed {
    ($($error:ident),*) => {$(
        impl<M: Model> Format for $error<M> {
            fn format(&self, f: Formatter<'_>) {
                Display2Format(self).format(f);
            }
        }
    )*};
}

as_displayed!(PlanError, Cause, TrackError);
