//! The syntax tree.

use crate::diagnostic::Place;
use crate::symbolic::Rational;
use proc_macro2::{Span, TokenStream};
use std::fmt::{self, Display, Formatter};

/// The deepest nesting of expressions, and of `let`s in one another.
pub const MOST_NESTING: usize = 128;

pub struct Module {
    pub header: Header,
    pub switches: Vec<Name>,
    pub states: Vec<Name>,
    /// Each state whose derivative is a state too, through `der(q, 2)`, and that state.
    pub rate_states: Vec<(usize, usize)>,
    pub inputs: Vec<Name>,
    pub constants: Vec<Binding>,
    pub parameters: Vec<Binding>,
    /// The statements outside any mode.
    pub shared: Body,
    pub modes: Vec<Mode>,
    /// How many modes stand before the first `flat` outside a mode; that orders the fields of `Flat`.
    pub modes_before_outputs: usize,
    pub transitions: Vec<Transition>,
    pub selection: Option<(Selection, Place)>,
    pub initial: Option<Name>,
    /// Whether a malformed statement was skipped that may have declared a name.
    pub skipped_a_declaration: bool,
}

/// `#[attributes] visibility mod name`
#[derive(Clone)]
pub struct Header {
    pub attributes: TokenStream,
    pub inner_attributes: TokenStream,
    pub visibility: TokenStream,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub struct Name {
    /// Without `r#`.
    pub text: String,
    pub span: Span,
    /// The doc comments on its declaration.
    pub docs: TokenStream,
}

impl Name {
    pub fn new(text: String, span: Span) -> Self {
        Self { text, span, docs: TokenStream::new() }
    }

    /// `copper_loss` as `CopperLoss`.
    pub fn in_camel_case(&self) -> String {
        let capitalised = |word: &str| {
            let mut letters = word.chars();
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect::<String>()
        };
        self.text.split('_').map(capitalised).collect()
    }
}

/// `name = value`
pub struct Binding {
    pub name: Name,
    pub value: Term,
}

#[derive(Default)]
pub struct Body {
    pub lets: Vec<Binding>,
    pub equations: Vec<(Term, Term)>,
    pub requires: Vec<Term>,
    pub invariants: Vec<Term>,
    pub outputs: Vec<(Name, Option<Term>)>,
    pub inverse: Option<Vec<Binding>>,
    pub costs: Vec<Binding>,
    pub dwell: Option<Dwell>,
    pub held: Vec<Name>,
}

/// `dwell least..=most`
pub struct Dwell {
    pub ends: [Option<Term>; 2],
    pub place: Place,
}

pub struct Mode {
    pub name: Name,
    pub body: Body,
}

pub struct Transition {
    pub name: Name,
    pub source: Name,
    pub target: Name,
    pub guard: Option<Term>,
    pub priority: Option<Term>,
    pub cost: Option<Term>,
    pub reset: Vec<Binding>,
}

/// Which transitions a derived automaton keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    All,
    Single,
    Minimal,
}

/// A number or a condition, as written.
pub struct Term {
    pub shape: Shape,
    pub place: Place,
}

pub enum Shape {
    Number(Rational, String),
    Truth(bool),
    Pi,
    Name(Name),
    Group(Box<Term>),
    Negation(Box<Term>),
    Not(Box<Term>),
    /// Operators of one precedence. Held flat, so that a long sum is not a deep tree.
    Chain(Box<Term>, Vec<(Operator, Term)>),
    Power(Box<Term>, Box<Term>),
    Call(Name, Vec<Term>),
    List(Vec<Term>),
    /// The `if` and `else if` arms, and the `else`.
    If(Vec<(Term, Term)>, Box<Term>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    AtMost,
    AtLeast,
    Equal,
    Unequal,
    Below,
    Above,
    Plus,
    Minus,
    Times,
    Over,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        ["||", "&&", "<=", ">=", "==", "!=", "<", ">", "+", "-", "*", "/"][self as usize]
    }
}

impl Term {
    pub fn children(&self) -> Vec<&Self> {
        match &self.shape {
            Shape::Number(..) | Shape::Truth(_) | Shape::Pi | Shape::Name(_) => Vec::new(),
            Shape::Group(inner) | Shape::Negation(inner) | Shape::Not(inner) => vec![inner],
            Shape::Chain(first, rest) => [&**first].into_iter().chain(rest.iter().map(|link| &link.1)).collect(),
            Shape::Power(base, exponent) => vec![base, exponent],
            Shape::Call(_, arguments) | Shape::List(arguments) => arguments.iter().collect(),
            Shape::If(arms, otherwise) => arms.iter().flat_map(|arm| [&arm.0, &arm.1]).chain([&**otherwise]).collect(),
        }
    }

    /// The children whose values, and not just their truth, go into its own.
    pub fn operands(&self) -> Vec<&Self> {
        use Operator::{Minus, Over, Plus, Times};
        match &self.shape {
            Shape::If(arms, otherwise) => arms.iter().map(|arm| &arm.1).chain([&**otherwise]).collect(),
            Shape::Chain(_, links) if !matches!(links[0].0, Plus | Minus | Times | Over) => Vec::new(),
            _ => self.children(),
        }
    }

    /// The operands of an `&&`, or else the term itself.
    pub fn conjuncts(&self) -> Vec<&Self> {
        match &self.shape {
            Shape::Chain(_, links) if links[0].0 == Operator::And => self.children(),
            _ => vec![self],
        }
    }

    /// The most calls that stand one inside another.
    pub fn nested_calls(&self) -> usize {
        let inner = self.children().into_iter().map(Self::nested_calls).max().unwrap_or(0);
        inner + usize::from(matches!(self.shape, Shape::Call(..)))
    }

    /// Calls `visit` on this term and on every term inside it.
    pub fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Self)) {
        visit(self);
        self.children().into_iter().for_each(|child| child.each(visit));
    }
}

impl Module {
    /// The shared statements, then each mode's.
    pub fn bodies(&self) -> impl Iterator<Item = &Body> {
        [&self.shared].into_iter().chain(self.modes.iter().map(|mode| &mode.body))
    }
}

impl Body {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        (self.lets.iter().chain(&self.costs).chain(self.inverse.iter().flatten()).map(|binding| &binding.value))
            .chain(self.equations.iter().flat_map(|(left, right)| [left, right]))
            .chain(self.requires.iter().chain(&self.invariants))
            .chain(self.outputs.iter().filter_map(|output| output.1.as_ref()))
            .chain(self.dwell.iter().flat_map(|dwell| dwell.ends.iter().flatten()))
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let listed = |terms: &[Self]| terms.iter().map(Self::to_string).collect::<Vec<_>>().join(", ");
        match &self.shape {
            Shape::Number(_, text) => f.write_str(text),
            Shape::Truth(truth) => write!(f, "{truth}"),
            Shape::Pi => f.write_str("pi"),
            Shape::Name(name) => write!(f, "{name}"),
            Shape::Group(inner) => write!(f, "({inner})"),
            Shape::Negation(inner) => write!(f, "-{inner}"),
            Shape::Not(inner) => write!(f, "!{inner}"),
            Shape::Chain(first, rest) => {
                write!(f, "{first}")?;
                rest.iter().try_for_each(|(operator, term)| write!(f, " {} {term}", operator.symbol()))
            }
            Shape::Power(base, exponent) => write!(f, "{base}^{exponent}"),
            Shape::Call(name, arguments) => write!(f, "{name}({})", listed(arguments)),
            Shape::List(entries) => write!(f, "[{}]", listed(entries)),
            Shape::If(arms, otherwise) => {
                arms.iter().try_for_each(|(condition, value)| write!(f, "if {condition} {{ {value} }} else "))?;
                write!(f, "{{ {otherwise} }}")
            }
        }
    }
}
