//! Terms to expressions and formulas, as one mode reads them.

mod branches;

use super::declarations::{Declarations, Meaning};
use super::piecewise::{self, Call};
use super::{Comparison, Formula, Output, Source, functions};
use crate::diagnostic::{Code, Diagnostic, Outcome, Place};
use crate::geometry::{Geometry, Region, Relation};
use crate::hash::{Map, Set};
use crate::symbolic::{Expr, Function, Kind, Rational, Substitution, Var};
use crate::syntax::{Binding, Body, MOST_NESTING, Name, Operator, Shape, Term};

/// The most levels of terms, through all `let`s; it bounds the stack.
const MOST_DEPTH: usize = 4 * MOST_NESTING;

pub struct Scope<'a, 'c> {
    declarations: &'a Declarations<'a, 'c>,
    /// How errors refer to the mode.
    pub title: String,
    lets: &'a [Binding],
    own: Map<&'a str, Meaning<'a>>,
    /// What is known to hold, which decides branches.
    pub context: Region,
    /// The flat outputs, in states and inputs.
    pub definitions: Substitution<'c>,
    /// The flat outputs that the mode lacks since it holds them. Their names stand for their definitions.
    dropped: Map<Var, Expr<'c>>,
    pub domains: Vec<Comparison<'c>>,
    /// Whether a parameter stands for its default.
    reads_defaults: bool,
    /// Whether a branch that the context leaves open may become a function with a corner.
    joins_branches: bool,
    /// The aliases lowered in this context.
    lowered: Map<&'a str, (Value<'c>, Vec<Comparison<'c>>)>,
    in_progress: Vec<&'a str>,
    depth: usize,
}

#[derive(Clone)]
enum Value<'c> {
    Number(Expr<'c>),
    Condition(Formula<'c>),
    List(Vec<Expr<'c>>),
}

enum Failure<'c> {
    Error(Diagnostic),
    /// The context does not decide this condition.
    Open(Formula<'c>, Source),
}

impl From<Diagnostic> for Failure<'_> {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

type Attempt<'c, T> = Result<T, Failure<'c>>;

impl<'a, 'c> Scope<'a, 'c> {
    pub fn new(declarations: &'a Declarations<'a, 'c>, title: String, body: &'a Body) -> Self {
        let mut own: Map<_, _> =
            body.lets.iter().map(|binding| (&*binding.name.text, Meaning::Alias(binding))).collect();
        for (name, _) in declarations.outputs_of(body).iter().filter(|output| output.1.is_some()) {
            own.insert(&name.text, Meaning::Variable(declarations.output(name)));
        }
        Self {
            declarations,
            title,
            lets: &body.lets,
            own,
            context: Region::everything(),
            definitions: Substitution::default(),
            dropped: Map::default(),
            domains: Vec::new(),
            reads_defaults: false,
            joins_branches: false,
            lowered: Map::default(),
            in_progress: Vec::new(),
            depth: 0,
        }
    }

    /// A value that is fixed at build time.
    pub fn fixed(declarations: &'a Declarations<'a, 'c>, term: &'a Term, reads_defaults: bool) -> Outcome<Expr<'c>> {
        let mut scope = Self::new(declarations, "the top level".into(), &declarations.module.shared);
        scope.reads_defaults = reads_defaults;
        let not_fixed = || Code::Syntax.at(term.place, format!("`{term}` is not fixed at build time"));
        match scope.arithmetic(term) {
            Ok(value) if !value.is_constant() => Err(not_fixed().help("use `let` to name what can change")),
            Ok(value) if value.constant_value().is_some_and(f64::is_finite) => Ok(value),
            Ok(_) => Err(Code::Syntax.at(term.place, "this number is outside the range of `f64`")),
            Err(Failure::Open(..)) => Err(not_fixed().help("use `let` to name what can change")),
            Err(Failure::Error(error)) => Err(error),
        }
    }

    /// Checks a `const`, which may be a list.
    pub fn check_constant(declarations: &'a Declarations<'a, 'c>, term: &'a Term) -> Outcome<()> {
        let entries = if matches!(term.shape, Shape::List(_)) { term.children() } else { vec![term] };
        entries.into_iter().try_for_each(|entry| Self::fixed(declarations, entry, false).map(drop))
    }

    pub fn meaning(&self, name: &Name) -> Option<Meaning<'a>> {
        self.own.get(&*name.text).or_else(|| self.declarations.shared.get(&*name.text)).copied()
    }

    pub fn region(&self, formula: &Formula<'c>) -> Region {
        self.declarations.terms.region(&formula.map_sides(&mut |side| self.definitions.apply(side)))
    }

    /// What answers questions about its regions.
    pub fn geometry(&self) -> &'a Geometry<'c> {
        &self.declarations.terms.geometry
    }

    pub fn assume(&mut self, context: Region) -> Region {
        self.lowered.clear();
        std::mem::replace(&mut self.context, context)
    }

    pub fn drop_outputs(&mut self, outputs: &[Output<'c>]) {
        self.dropped = outputs.iter().map(|output| (output.variable(), output.definition)).collect();
        self.lowered.clear();
    }

    pub fn number(&mut self, term: &'a Term) -> Outcome<Expr<'c>> {
        self.arithmetic(term).map_err(|failure| self.explain(failure))
    }

    /// The definition of the flat output in `flat name;`. If that is a `let`, the name stands for the output from now on.
    pub fn output(&mut self, name: &'a Name) -> Outcome<Expr<'c>> {
        let named = |binding: &&Binding| binding.name.text == name.text;
        if let Some(binding) = self.lets.iter().chain(&self.declarations.module.shared.lets).find(named) {
            self.own.insert(&name.text, Meaning::Variable(self.declarations.output(name)));
            return self.number(&binding.value);
        }
        match self.lookup(name).map_err(|failure| self.explain(failure))? {
            Value::Number(value) => Ok(value),
            Value::Condition(_) => Err(Code::Syntax.at(name.span, format!("`{name}` is a condition, not a number"))),
            Value::List(_) => Err(stray_list(name.span.into())),
        }
    }

    pub fn formula(&mut self, term: &'a Term) -> Outcome<Formula<'c>> {
        let formula = self.condition(term).map_err(|failure| self.explain(failure))?;
        Ok(formula.with_needs(&mut self.domains))
    }

    pub fn is_condition(&mut self, term: &'a Term) -> bool {
        matches!(self.value(term), Ok(Value::Condition(_)))
    }

    fn explain(&self, failure: Failure<'c>) -> Diagnostic {
        let source = match failure {
            Failure::Error(error) => return error,
            Failure::Open(_, source) => source,
        };
        let text = &source.text;
        let error = Code::UndecidedBranch.at(source.place, format!("{} does not decide `{text}`", self.title));
        error.help(if self.declarations.module.modes.is_empty() {
            format!("name the condition, as in `let name = {text};`, and it splits the derived modes")
        } else {
            format!("add `{text}` or its negation to the invariant, or split the mode in two")
        })
    }

    fn arithmetic(&mut self, term: &'a Term) -> Attempt<'c, Expr<'c>> {
        let cx = self.declarations.cx;
        match self.value(term)? {
            Value::Number(value) => Ok(value),
            Value::Condition(formula) => Ok(if self.decide(formula, term)? { cx.one() } else { cx.zero() }),
            Value::List(_) => Err(stray_list(term.place).into()),
        }
    }

    fn condition(&mut self, term: &'a Term) -> Attempt<'c, Formula<'c>> {
        self.by_cases(&|scope| match scope.value(term)? {
            Value::Condition(formula) => Ok(formula),
            Value::List(_) => Err(stray_list(term.place).into()),
            Value::Number(_) => {
                let error = Code::Syntax.at(term.place, format!("expected a condition, but `{term}` is a number"));
                Err(error.help("compare it with something; `!` binds tightly, so write `!(x > 0)`").into())
            }
        })
    }

    /// An operand of `||` or `&&`. Its domains stay with it, since they bind only where it is relied on.
    fn operand(&mut self, term: &'a Term) -> Attempt<'c, Formula<'c>> {
        let known = self.domains.len();
        let formula = self.condition(term)?;
        let needs: Vec<_> = self.domains.extract_if(known.., |domain| domain.left.varies()).collect();
        let needing =
            &mut |it: &Comparison<'c>| Comparison { needs: [&it.needs[..], &needs].concat(), ..it.clone() }.into();
        Ok(if needs.is_empty() { formula } else { formula.map(needing) })
    }

    fn descend(&mut self, place: Place) -> Outcome<()> {
        self.declarations.cx.budget().spend(2).map_err(|limit| Diagnostic::past(limit, place))?;
        if self.depth >= MOST_DEPTH || self.in_progress.len() > MOST_NESTING {
            return Err(
                Code::TooLarge.at(place, format!("through its `let`s, this is nested more than {MOST_NESTING} deep"))
            );
        }
        self.depth += 1;
        Ok(())
    }

    fn value(&mut self, term: &'a Term) -> Attempt<'c, Value<'c>> {
        self.descend(term.place)?;
        let value = self.evaluate(term);
        self.depth -= 1;
        if let Ok(Value::Number(number)) = value {
            functions::check_degree(number, term.place)?;
        }
        value
    }

    fn evaluate(&mut self, term: &'a Term) -> Attempt<'c, Value<'c>> {
        Ok(match &term.shape {
            Shape::Number(value, _) => Value::Number(self.declarations.cx.number(value.clone())),
            Shape::Pi => Value::Number(self.declarations.cx.pi()),
            Shape::Truth(holds) => Value::Condition(Formula::truth(*holds)),
            Shape::Name(name) => return self.lookup(name),
            Shape::Group(inner) => return self.value(inner),
            Shape::Negation(inner) => Value::Number(-self.arithmetic(inner)?),
            Shape::Not(inner) => Value::Condition(self.condition(inner)?.negated()),
            Shape::Power(..) => Value::Number(self.call("powf", term)?),
            Shape::List(entries) => Value::List(entries.iter().map(|it| self.arithmetic(it)).collect::<Attempt<_>>()?),
            Shape::Call(name, _) if Call::has_name(&name.text) => Value::Number(self.piece(term)?),
            Shape::Call(name, _) => Value::Number(self.call(&name.text, term)?),
            Shape::Chain(first, links) => return self.chain(term, first, links),
            Shape::If(arms, otherwise) => return self.branch(arms, otherwise),
        })
    }

    fn call(&mut self, function: &str, term: &'a Term) -> Attempt<'c, Expr<'c>> {
        let arguments = term.children().into_iter().map(|child| self.arithmetic(child)).collect::<Attempt<Vec<_>>>()?;
        let mut needs = Vec::new();
        let value = match function {
            "der" => functions::derivative(&arguments, &self.declarations.flow(), term.place)?,
            _ => functions::apply(function, &arguments, term.place, &mut needs)?,
        };
        needs.into_iter().try_for_each(|domain| self.need(domain, term))?;
        Ok(value)
    }

    fn need(&mut self, domain: Comparison<'c>, term: &Term) -> Outcome<()> {
        if !domain.left.is_constant() {
            self.domains.push(domain);
        } else if !domain.left.constant_value().is_some_and(|value| domain.relation.holds(value < 0.0, value == 0.0)) {
            let error = Code::Syntax.at(term.place, format!("`{term}` has no real value in {}", self.title));
            return Err(error.note("it divides by zero, or applies a function outside its domain"));
        }
        Ok(())
    }

    fn chain(&mut self, term: &'a Term, first: &'a Term, links: &'a [(Operator, Term)]) -> Attempt<'c, Value<'c>> {
        let cx = self.declarations.cx;
        let sign =
            |operator| Rational::integer(if matches!(operator, Operator::Minus | Operator::Over) { -1 } else { 1 });
        let operands = [(first, Rational::ONE)].into_iter().chain(links.iter().map(|link| (&link.1, sign(link.0))));
        let known = self.domains.len();
        Ok(match links[0].0 {
            operator @ (Operator::Or | Operator::And) => {
                let parts = operands.map(|operand| self.operand(operand.0)).collect::<Attempt<Vec<_>>>()?;
                Value::Condition(if operator == Operator::Or { Formula::any(parts) } else { Formula::all(parts) })
            }
            Operator::Plus | Operator::Minus => {
                // A loop takes far less stack than `collect` does, and a chain of `let`s recurses through here.
                let mut terms = Vec::new();
                for (operand, sign) in operands {
                    terms.push((self.arithmetic(operand)?, sign));
                }
                Value::Number(cx.linear(Rational::ZERO, terms))
            }
            Operator::Times | Operator::Over => {
                let mut factor = |operand: &'a Term| match piecewise::smoothed_sign(term, operand) {
                    Some(argument) => self.arithmetic(argument).map(|value| value.call(Function::Sign)),
                    None => self.arithmetic(operand),
                };
                let factors: Vec<_> = operands.map(|(operand, sign)| Ok((factor(operand)?, sign))).collect();
                let is_error = |factor: &Attempt<'c, _>| matches!(factor, Err(Failure::Error(_)));
                let is_off = |factor: &Attempt<'c, (Expr<'c>, Rational)>| matches!(factor, Ok((value, sign)) if value.is_zero() && sign.is_one());
                let divides_by_zero = |factor: &Attempt<'c, (Expr<'c>, Rational)>| {
                    matches!(factor, Ok((value, _)) if value.is_zero()) && !is_off(factor)
                };
                // A term that a switch turns off needs neither its domain nor its branches.
                if factors.iter().any(is_off) && !factors.iter().any(|it| is_error(it) || divides_by_zero(it)) {
                    self.domains.truncate(known);
                    return Ok(Value::Number(cx.zero()));
                }
                let factors = factors.into_iter().collect::<Attempt<Vec<_>>>()?;
                for (divisor, _) in factors.iter().filter(|factor| factor.1.is_negative()) {
                    self.need(Comparison::new(*divisor, Relation::Unequal), term)?;
                }
                Value::Number(cx.product(factors))
            }
            _ => Value::Condition(self.by_cases(&|scope| scope.comparisons(term, first, links))?),
        })
    }

    fn comparisons(
        &mut self,
        term: &'a Term,
        first: &'a Term,
        links: &'a [(Operator, Term)],
    ) -> Attempt<'c, Formula<'c>> {
        use Operator::{Above, AtLeast, AtMost, Below, Equal};
        let all = |kinds: &[Operator]| links.iter().all(|link| kinds.contains(&link.0));
        if links.len() > 1 && !all(&[Below, AtMost]) && !all(&[Above, AtLeast]) && !all(&[Equal]) {
            let error = Code::Syntax.at(term.place, "a chain of comparisons must run one way");
            return Err(error.help("write `a <= x <= b`, or join the comparisons with `&&`").into());
        }
        let (source, mut left, mut parts) =
            (Source::of(term, self.declarations.cx.budget()), self.arithmetic(first)?, Vec::new());
        for (operator, operand) in links {
            let right = self.arithmetic(operand)?;
            let comparison =
                Comparison { right, source: Some(source.clone()), ..Comparison::new(left, Relation::Unequal) };
            parts.push(Formula::Compare(match operator {
                Above => comparison.with(Relation::Above),
                AtLeast => comparison.with(Relation::AtLeast),
                Below => comparison.swapped(Relation::Above),
                AtMost => comparison.swapped(Relation::AtLeast),
                Equal => comparison.with(Relation::Equal),
                _ => comparison,
            }));
            left = right;
        }
        Ok(Formula::all(parts))
    }

    fn lookup(&mut self, name: &'a Name) -> Attempt<'c, Value<'c>> {
        match self.meaning(name) {
            Some(Meaning::Switch(switch)) => Ok(Value::Condition(Formula::Switch(switch, true))),
            Some(Meaning::Variable(Var { kind: Kind::Parameter, index, .. })) if self.reads_defaults => {
                self.alias(name, &self.declarations.module.parameters[index])
            }
            Some(Meaning::Variable(variable)) => Ok(Value::Number(
                self.dropped.get(&variable).copied().unwrap_or_else(|| self.declarations.cx.variable(variable)),
            )),
            Some(Meaning::Alias(binding)) => self.alias(name, binding),
            None if matches!(&*name.text, "pi" | "PI" | "π") => Ok(Value::Number(self.declarations.cx.pi())),
            None => {
                let error = Code::UnknownName.at(name.span, format!("`{name}` is not defined in {}", self.title));
                Err(error.help("another mode defines it; each mode that reads it needs its own definition").into())
            }
        }
    }

    fn alias(&mut self, name: &Name, binding: &'a Binding) -> Attempt<'c, Value<'c>> {
        let key = &*binding.name.text;
        if self.in_progress.contains(&key) {
            return Err(Code::Syntax.at(name.span, format!("`{name}` is defined in terms of itself")).into());
        }
        let (value, domains) = match self.lowered.get(key) {
            Some(known) => known.clone(),
            None => {
                let known = self.domains.len();
                self.in_progress.push(key);
                let value = self.value(&binding.value);
                self.in_progress.pop();
                let (mut domains, mut seen) = (self.domains.split_off(known), Set::default());
                domains.retain(|domain| seen.insert((domain.left, domain.relation)));
                let lowered = (value?, domains);
                self.lowered.insert(key, lowered.clone());
                lowered
            }
        };
        self.declarations
            .cx
            .budget()
            .charge(domains.len() + if let Value::Condition(formula) = &value { 4 * formula.size() } else { 0 });
        self.domains.extend(domains);
        Ok(value)
    }
}

fn stray_list(place: Place) -> Diagnostic {
    let error = Code::Syntax.at(place, "a list can only give the points or the values of `interp`");
    error.help("to group terms, write `(…)`")
}
