//! Statements. A malformed one is reported and skipped, so that the others are still read.

use super::cursor::Cursor;
use super::{Binding, Body, Dwell, Mode, Module, Name, Operator, Selection, Shape, Term, Transition};
use crate::diagnostic::{Code, Outcome, Place, Report};
use crate::spelling::nearest;
use proc_macro2::{Delimiter, TokenStream, TokenTree};

const TOP_LEVEL: [&str; 9] =
    ["const", "param", "switch", "state", "input", "mode", "transition", "transitions", "initial"];
const ANYWHERE: [&str; 8] = ["let", "flat", "require", "invariant", "inverse", "cost", "dwell", "held"];

impl Cursor {
    pub fn module_statements(&mut self, module: &mut Module, report: &mut Report) {
        self.statements(report, &mut |cursor, docs, report| {
            let (start, transitions) = (cursor.position, module.transitions.len());
            let outcome = cursor.module_statement(module, docs, report);
            let is_named = module.transitions.len() > transitions;
            outcome.inspect_err(|_| module.skipped_a_declaration |= !is_named && cursor.may_lose_a_name(start))
        });
    }

    fn statements(
        &mut self,
        report: &mut Report,
        statement: &mut dyn FnMut(&mut Self, TokenStream, &mut Report) -> Outcome<()>,
    ) {
        while !self.is_done() {
            let start = self.position;
            if !self.eat(";")
                && let Err(error) = self.docs().and_then(|docs| statement(self, docs, report))
            {
                report.add(error);
                self.position = self.position.max(start + 1);
                while !self.is_done() && !self.eat(";") && !self.starts_statement() {
                    self.advance();
                }
            }
        }
    }

    /// Whether the malformed statement that began at `start` may declare a name that was not read.
    fn may_lose_a_name(&mut self, start: usize) -> bool {
        let failed_at = std::mem::replace(&mut self.position, start);
        let (keyword, is_declaration) = (self.keyword(), self.word(0).is_some() && self.word(1).is_some());
        self.position = failed_at;
        let is_mark =
            |ahead, mark| matches!(self.peek(ahead), Some(TokenTree::Punct(punct)) if punct.as_char() == mark);
        let mut rest = (0..).take_while(|&ahead| self.peek(ahead).is_some() && !is_mark(ahead, ';'));
        match keyword.as_deref() {
            Some("require" | "invariant" | "inverse" | "transitions" | "dwell" | "held" | "initial") => false,
            Some("const" | "param" | "let" | "flat" | "cost") if failed_at > start + 1 => {
                rest.any(|ahead| is_mark(ahead, ',') && self.word(ahead + 1).is_some())
            }
            _ => is_declaration,
        }
    }

    fn docs(&mut self) -> Outcome<TokenStream> {
        let mut docs = TokenStream::new();
        while self.sees("#") {
            docs.extend(self.advance());
            let attribute = self.eat_group(Delimiter::Bracket).ok_or_else(|| self.expected("`[`"))?;
            if !self.inside(&attribute).eat_word("doc") {
                let error = Code::Syntax.at(attribute.span(), "only doc comments can stand before a statement");
                return Err(error.help("put other attributes on the module"));
            }
            docs.extend([TokenTree::from(attribute)]);
        }
        Ok(docs)
    }

    /// The keyword that starts a statement here. Keywords are also names, as in `state = input;`.
    fn keyword(&self) -> Option<String> {
        let word = self.word(0).filter(|word| TOP_LEVEL.contains(&&**word) || ANYWHERE.contains(&&**word))?;
        let is_keyword = match (&*word, self.peek(1)?) {
            ("inverse", TokenTree::Group(group)) => group.delimiter() == Delimiter::Brace,
            ("require" | "invariant", TokenTree::Punct(punct)) => matches!(punct.as_char(), '!' | '-'),
            ("require" | "invariant", _) => true,
            ("dwell", TokenTree::Punct(punct)) => punct.as_char() == '.' && self.word(2).is_none(),
            ("dwell", _) => true,
            (_, next) => matches!(next, TokenTree::Ident(_)),
        };
        is_keyword.then_some(word)
    }

    pub fn starts_statement(&self) -> bool {
        // Without its `=`, a `cost` is a transition's.
        let assigns = matches!(self.peek(2), Some(TokenTree::Punct(punct)) if punct.as_char() == '=');
        self.keyword().is_some_and(|keyword| keyword != "cost" || assigns)
    }

    fn module_statement(&mut self, module: &mut Module, docs: TokenStream, report: &mut Report) -> Outcome<()> {
        let Some(keyword) = self.keyword().filter(|keyword| TOP_LEVEL.contains(&&**keyword)) else {
            if self.keyword().is_some_and(|keyword| keyword == "invariant") {
                let error = Code::Syntax.at(self.span(), "an `invariant` belongs inside a `mode`");
                return Err(error.help("write `require` for a condition that always holds"));
            }
            if self.keyword().is_some_and(|keyword| keyword == "held") {
                let error = Code::Syntax.at(self.span(), "`held` belongs inside a `mode`");
                return Err(error.help("write the modes, and name in each the states that do not move there"));
            }
            if module.shared.outputs.is_empty() {
                module.modes_before_outputs = module.modes.len();
            }
            return self.body_statement(&mut module.shared, docs, report);
        };
        self.advance();
        match &*keyword {
            "const" => self.list(&docs, |cursor, name| cursor.binding(name, &mut module.constants)),
            "param" => self.list(&docs, |cursor, name| cursor.binding(name, &mut module.parameters)),
            "switch" => self.names(&docs, &mut module.switches),
            "state" => self.names(&docs, &mut module.states),
            "input" => self.names(&docs, &mut module.inputs),
            "mode" => {
                let mut mode = Mode { name: Name { docs, ..self.name()? }, body: Body::default() };
                let outcome = self.braces().map(|mut inner| {
                    inner.statements(report, &mut |cursor, docs, report| {
                        cursor.body_statement(&mut mode.body, docs, report)
                    });
                });
                module.modes.push(mode);
                outcome
            }
            "transition" => self.transition(docs, &mut module.transitions, report),
            "initial" => match module.initial.replace(self.name()?) {
                Some(_) => Err(Code::Syntax.at(self.previous_span(), "the initial mode is given twice")),
                None => self.end(),
            },
            _ => self.selection(module),
        }
    }

    fn body_statement(&mut self, body: &mut Body, docs: TokenStream, report: &mut Report) -> Outcome<()> {
        let Some(keyword) = self.keyword() else {
            body.equations.push(self.equation()?);
            return self.end();
        };
        let span = self.span();
        self.advance();
        match &*keyword {
            "let" => self.list(&docs, |cursor, name| cursor.binding(name, &mut body.lets)),
            "cost" => self.list(&docs, |cursor, name| cursor.binding(name, &mut body.costs)),
            "dwell" => self.dwell(body),
            "held" => self.names(&docs, &mut body.held),
            "flat" => self.list(&docs, |cursor, name| {
                let mut definition = Vec::new();
                let outcome = if cursor.sees("=") { cursor.binding(name.clone(), &mut definition) } else { Ok(()) };
                body.outputs.push((name, definition.pop().map(|binding| binding.value)));
                outcome
            }),
            "require" | "invariant" => {
                (if keyword == "require" { &mut body.requires } else { &mut body.invariants }).push(self.term()?);
                self.end()
            }
            "inverse" => self.assignments(report).map(|lines| body.inverse.get_or_insert_default().extend(lines)),
            _ => Err(Code::Syntax.at(span, format!("`{keyword}` cannot stand inside a mode")).help("move it out")),
        }
    }

    fn dwell(&mut self, body: &mut Body) -> Outcome<()> {
        let start = Place::from(self.previous_span());
        let least = if self.sees("..") { None } else { Some(self.term()?) };
        if !self.eat("..=") && !self.eat("..") {
            return Err(self.expected("`..`").help("a dwell is a range: `60..=120`, `60..`, `..=120` or `60..=60`"));
        }
        let most = if self.sees(";") || self.is_done() { None } else { Some(self.term()?) };
        let place = start.to(self.previous_span());
        match body.dwell.replace(Dwell { ends: [least, most], place }) {
            Some(_) => Err(Code::Syntax.at(place, "the dwell is given twice")),
            None => self.end(),
        }
    }

    fn equation(&mut self) -> Outcome<(Term, Term)> {
        if let (Some(word), Some(_)) = (self.word(0), self.word(1))
            && let Some(keyword) = nearest(&word, TOP_LEVEL.into_iter().chain(ANYWHERE))
            && word != "if"
        {
            let error = Code::Syntax.at(self.span(), format!("no statement starts with `{word}`"));
            return Err(error.help(format!("did you mean `{keyword}`?")));
        }
        let left = self.term()?;
        if self.eat("=") {
            return Ok((left, self.term()?));
        }
        Err(match &left.shape {
            Shape::Chain(_, links) if (links[0].0 as u8) < Operator::Plus as u8 => Code::Syntax
                .at(left.place, "a condition is not a statement")
                .help("an equation has a single `=`; a bound starts with `require`"),
            _ => self.after_term("`=`"),
        })
    }

    /// The last `;` of a block may be left out.
    fn end(&mut self) -> Outcome<()> {
        if self.eat(";") || self.is_done() { Ok(()) } else { Err(self.after_term("`;`")) }
    }

    fn list(&mut self, docs: &TokenStream, mut item: impl FnMut(&mut Self, Name) -> Outcome<()>) -> Outcome<()> {
        loop {
            let mut own_docs = docs.clone();
            own_docs.extend(self.docs()?);
            let name = Name { docs: own_docs, ..self.name()? };
            item(self, name)?;
            if matches!(self.peek(1), Some(TokenTree::Literal(_))) || !self.eat(",") || self.sees(";") {
                return self.end();
            }
        }
    }

    fn names(&mut self, docs: &TokenStream, names: &mut Vec<Name>) -> Outcome<()> {
        self.list(docs, |cursor, name| {
            names.push(name);
            let ends = cursor.sees(",") || cursor.sees(";") || cursor.is_done();
            if ends { Ok(()) } else { Err(cursor.expected("`,` or `;`")) }
        })
    }

    /// The name is declared even if its value is malformed, so that its uses raise no further errors.
    fn binding(&mut self, name: Name, bindings: &mut Vec<Binding>) -> Outcome<()> {
        let (value, outcome) = match self.expect("=").and_then(|()| self.term()) {
            Ok(value) => (value, Ok(())),
            Err(error) => (Term { shape: Shape::Pi, place: name.span.into() }, Err(error)),
        };
        bindings.push(Binding { name, value });
        outcome
    }

    fn assignments(&mut self, report: &mut Report) -> Outcome<Vec<Binding>> {
        let mut lines = Vec::new();
        self.braces()?.statements(report, &mut |cursor, _, _| {
            let name = cursor.name()?;
            cursor.binding(name, &mut lines)?;
            cursor.end()
        });
        Ok(lines)
    }

    fn transition(&mut self, docs: TokenStream, all: &mut Vec<Transition>, report: &mut Report) -> Outcome<()> {
        let name = Name { docs, ..self.name()? };
        self.expect(":").map_err(|error| error.help("a transition reads `transition Name: Source -> Target;`"))?;
        let source = self.name()?;
        self.expect("->")?;
        let target = self.name()?;
        let mut transition =
            Transition { name, source, target, guard: None, priority: None, cost: None, reset: Vec::new() };
        let outcome = self.clauses(&mut transition, report);
        all.push(transition);
        outcome
    }

    fn clauses(&mut self, transition: &mut Transition, report: &mut Report) -> Outcome<()> {
        const CLAUSES: [&str; 4] = ["when", "priority", "cost", "reset"];
        loop {
            let word = self.word(0).unwrap_or_default();
            let clause = match &*word {
                "when" => &mut transition.guard,
                "priority" => &mut transition.priority,
                "cost" => &mut transition.cost,
                "reset" => {
                    self.advance();
                    return self.assignments(report).map(|lines| transition.reset = lines);
                }
                _ => match nearest(&word, CLAUSES).or((word == "if").then_some("when")) {
                    Some(clause) => return Err(self.expected("`;`").help(format!("did you mean `{clause}`?"))),
                    None => return self.end(),
                },
            };
            if clause.is_some() {
                return Err(Code::Syntax.at(self.span(), format!("this transition has a `{word}` already")));
            }
            self.advance();
            *clause = Some(self.term()?);
        }
    }

    fn selection(&mut self, module: &mut Module) -> Outcome<()> {
        let start = Place::from(self.previous_span());
        let choices = [("all", Selection::All), ("single", Selection::Single), ("minimal", Selection::Minimal)];
        let choice = choices.into_iter().find(|choice| self.eat_word(choice.0));
        let (_, selection) = choice.ok_or_else(|| self.expected("`all`, `single` or `minimal`"))?;
        let place = start.to(self.previous_span());
        match module.selection.replace((selection, place)) {
            Some(_) => Err(Code::Syntax.at(place, "the transitions are chosen twice")),
            None => self.end(),
        }
    }
}
