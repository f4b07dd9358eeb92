//! The geometric verdicts and their witnesses, against brute force on random small automata.
//!
//! Conditions compare `x`, `y`, `x + y` or `x - y` with -1, 0 or 1, and resets shift or mirror `x`. Every face of that
//! arrangement of lines holds a point of a quarter grid, and every face next to a point holds one of its neighbours.

use super::compile;
use crate::random::Random;
use std::collections::BTreeSet;

/// `x`, `y` and the switch.
type Point = (f64, f64, bool);

enum Condition {
    Switch(bool),
    Compare(usize, &'static str, f64),
    Both(Box<[Condition; 2]>),
    Either(Box<[Condition; 2]>),
}

impl Condition {
    fn random(random: &mut Random, depth: usize) -> Self {
        match random.below(if depth == 0 { 5 } else { 9 }) {
            0 => Self::Switch(random.below(2) == 0),
            1..=4 => {
                let relation = ["<", "<=", ">", ">=", "<", "<=", ">", ">=", "==", "!="][random.below(10)];
                Self::Compare([0, 0, 0, 1, 2, 3][random.below(6)], relation, random.below(3) as f64 - 1.0)
            }
            5..=7 => Self::Both(Box::new([(); 2].map(|()| Self::random(random, depth - 1)))),
            _ => Self::Either(Box::new([(); 2].map(|()| Self::random(random, depth - 1)))),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Switch(is_on) => if *is_on { "s" } else { "!s" }.into(),
            Self::Compare(side, relation, bound) => {
                format!("{} {relation} {bound}", ["x", "y", "x + y", "x - y"][*side])
            }
            Self::Both(parts) => format!("({} && {})", parts[0].text(), parts[1].text()),
            Self::Either(parts) => format!("({} || {})", parts[0].text(), parts[1].text()),
        }
    }

    fn holds(&self, point @ (x, y, s): Point) -> bool {
        match self {
            Self::Switch(is_on) => s == *is_on,
            Self::Compare(side, relation, bound) => match [x, y, x + y, x - y][*side] - bound {
                gap if gap.abs() < 1e-12 => matches!(*relation, "<=" | ">=" | "=="),
                gap => *relation == "!=" || relation.starts_with(if gap < 0.0 { '<' } else { '>' }),
            },
            Self::Both(parts) => parts.iter().all(|part| part.holds(point)),
            Self::Either(parts) => parts.iter().any(|part| part.holds(point)),
        }
    }
}

struct Transition {
    source: usize,
    target: usize,
    guard: Condition,
    priority: usize,
    /// `x` becomes `scale · x + shift`.
    reset: Option<(f64, f64)>,
}

struct Automaton {
    invariants: Vec<Condition>,
    transitions: Vec<Transition>,
}

fn neighbours((x, y): (f64, f64)) -> impl Iterator<Item = Point> {
    (0..50).map(move |at| (x + f64::from(at % 5 - 2) / 64.0, y + f64::from(at / 5 % 5 - 2) / 64.0, at >= 25))
}

fn grid() -> impl Iterator<Item = (f64, f64)> {
    (0..41 * 41).map(|at| (f64::from(at % 41 - 20) / 4.0, f64::from(at / 41 - 20) / 4.0))
}

impl Automaton {
    fn random(random: &mut Random, has_resets: bool) -> Self {
        let modes = 1 + random.below(3);
        let invariants = (0..modes).map(|_| Condition::random(random, 1)).collect();
        let transitions = (0..modes + random.below(3)).map(|index| {
            let is_ring = index < modes && random.below(8) > 0;
            let source = if is_ring { index } else { random.below(modes) };
            Transition {
                source,
                target: if is_ring { (source + 1) % modes } else { random.below(modes) },
                guard: Condition::random(random, 2),
                priority: usize::from(random.below(4) == 0),
                reset: (has_resets && random.below(2) == 0).then(|| (random.sign(), random.below(3) as f64 - 1.0)),
            }
        });
        Self { invariants, transitions: transitions.collect() }
    }

    fn text(&self) -> String {
        let mut text =
            String::from("mod plant { switch s; state x, y; input u, w; flat x, y; der(x) = u; der(y) = w;\n");
        for (index, invariant) in self.invariants.iter().enumerate() {
            text += &format!("mode M{index} {{ invariant {}; }}\n", invariant.text());
        }
        for (index, it) in self.transitions.iter().enumerate() {
            let end = it.reset.map_or(";".into(), |(scale, shift)| format!(" reset {{ x = {scale} * x + {shift}; }}"));
            let Transition { source, target, priority, .. } = it;
            text += &format!(
                "transition T{index}: M{source} -> M{target} when {} priority {priority}{end}\n",
                it.guard.text()
            );
        }
        text + "}"
    }

    fn leaving(&self, mode: usize) -> impl Iterator<Item = (usize, &Transition)> {
        self.transitions.iter().enumerate().filter(move |it| it.1.source == mode)
    }

    fn stays(&self, mode: usize, point: Point) -> bool {
        self.invariants[mode].holds(point) && !self.leaving(mode).any(|it| it.1.guard.holds(point))
    }

    fn wins(&self, transition: &Transition, point: Point) -> bool {
        let mut higher = self.leaving(transition.source).filter(|other| other.1.priority > transition.priority);
        transition.guard.holds(point) && !higher.any(|other| other.1.guard.holds(point))
    }

    fn after(transition: &Transition, (x, y, s): Point) -> Point {
        (transition.reset.map_or(x, |(scale, shift)| scale * x + shift), y, s)
    }

    /// Whether `live` transitions fire from `transition` on without end, with no reset among them.
    fn cycles(&self, transition: &Transition, point: Point, live: &[usize], fired: usize) -> bool {
        let mut next = self.leaving(transition.target).filter(|it| live.contains(&it.0));
        self.wins(transition, point) && (fired > live.len() || next.any(|it| self.cycles(it.1, point, live, fired + 1)))
    }

    /// Each code, and the modes or transitions that it is about.
    fn verdicts(&self) -> BTreeSet<(&'static str, Vec<usize>)> {
        let modes = 0..self.invariants.len();
        let closure = |mode| grid().filter(|&near| neighbours(near).any(|point| self.stays(mode, point))).collect();
        let closures: Vec<Vec<_>> = modes.clone().map(closure).collect();
        let reaches =
            |mode: usize, holds: &dyn Fn(Point) -> bool| closures[mode].iter().copied().flat_map(neighbours).any(holds);
        let mut verdicts: BTreeSet<_> =
            modes.clone().filter(|&mode| closures[mode].is_empty()).map(|mode| ("empty_mode", vec![mode])).collect();
        let mut live = Vec::new();
        for (index, it) in self.transitions.iter().enumerate().filter(|it| !closures[it.1.source].is_empty()) {
            if !reaches(it.source, &|point| self.wins(it, point)) {
                verdicts.insert(("dead_transition", vec![index]));
                continue;
            }
            for (other, rival) in self.leaving(it.source).filter(|rival| rival.0 < index) {
                if reaches(it.source, &|point| self.wins(it, point) && self.wins(rival, point)) {
                    verdicts.insert(("nondeterministic", vec![other, index]));
                }
            }
            let invariant = &self.invariants[it.target];
            if grid().flat_map(neighbours).any(|point| invariant.holds(point)) {
                live.push(index);
                if !reaches(it.source, &|point| self.wins(it, point) && invariant.holds(Self::after(it, point))) {
                    verdicts.insert(("bad_landing", vec![index]));
                }
            }
        }
        let starts_loop = |it: &Transition| reaches(it.source, &|point| self.cycles(it, point, &live, 0));
        if live.iter().any(|&index| starts_loop(&self.transitions[index])) {
            verdicts.insert(("instant_loop", Vec::new()));
        }
        let step = |from: BTreeSet<usize>, _| {
            from.iter().flat_map(|&mode| self.leaving(mode).map(|it| it.1.target).chain([mode])).collect()
        };
        if modes.clone().any(|mode| modes.clone().fold(BTreeSet::from([mode]), step).len() < modes.len()) {
            verdicts.insert(("unreachable", Vec::new()));
        }
        verdicts
    }

    fn check_witness(&self, code: &str, about: &[usize], message: &str) {
        let transition = &self.transitions[about[0]];
        let points = witnesses(message);
        let near = |(x, y, _): Point| {
            (0..41 * 41).map(move |at| (x + f64::from(at % 41 - 20) / 4e3, y + f64::from(at / 41 - 20) / 4e3))
        };
        for point in points {
            let is_right = match code {
                "nondeterministic" => about.iter().all(|&index| self.wins(&self.transitions[index], point)),
                "bad_landing" => !self.invariants[transition.target].holds(Self::after(transition, point)),
                _ => self.cycles(transition, point, &Vec::from_iter(0..self.transitions.len()), 0),
            };
            let mut around = near(point).flat_map(|(x, y)| [(x, y, false), (x, y, true)]);
            let is_on_grid = [point.0, point.1].iter().all(|value| (value * 4e3 - (value * 4e3).round()).abs() < 1e-6);
            assert!(is_right && self.wins(transition, point), "{message}\n{}", self.text());
            assert!(
                !is_on_grid || around.any(|point| self.stays(transition.source, point)),
                "{message}\n{}",
                self.text()
            );
        }
    }
}

/// The first point in a message, with each value of the switch that it leaves open.
fn witnesses(message: &str) -> Vec<Point> {
    let note = message.lines().nth(1).unwrap().split(" at ").nth(1).unwrap();
    let words: Vec<_> =
        note.strip_prefix('`').map_or("", |point| point.split('`').next().unwrap()).split(", ").collect();
    let value = |name: &str| {
        let text = words.iter().find_map(|word| word.strip_prefix(name)).unwrap_or("0");
        text.split('/').map(|part| part.parse::<f64>().unwrap()).reduce(|above, below| above / below).unwrap()
    };
    let switches = [(false, "s"), (true, "!s")].into_iter().filter(|ruled_out| !words.contains(&ruled_out.1));
    switches.map(|(s, _)| (value("x = "), value("y = "), s)).collect()
}

/// The numbers of the modes or transitions that a line names, by their first letter.
fn named(line: &str, letter: char) -> Vec<usize> {
    line.split('`').filter_map(|word| word.strip_prefix(letter)?.parse().ok()).collect()
}

#[test]
fn verdicts_and_witnesses_agree_with_brute_force() {
    let mut seen = BTreeSet::new();
    for seed in 0..super::campaign(50) {
        let has_resets = seed % 3 == 0;
        let automaton = Automaton::random(&mut Random::new(seed), has_resets);
        let mut found = BTreeSet::new();
        for error in compile(&automaton.text()) {
            let (code, message) = (error.code.name(), error.message());
            let (headline, note) = (message.lines().next().unwrap(), message.lines().nth(1).unwrap_or(""));
            let mut about = match code {
                "empty_mode" => named(headline, 'M'),
                "nondeterministic" => named(headline, 'T'),
                "dead_transition" | "bad_landing" => named(headline, 'T')[..1].to_vec(),
                _ => Vec::new(),
            };
            match code {
                "nondeterministic" | "bad_landing" => automaton.check_witness(code, &about, &message),
                "instant_loop" if !has_resets => automaton.check_witness(code, &named(note, 'T'), &message),
                _ => {}
            }
            about.sort_unstable();
            found.insert((code, about));
        }
        let mut expected = automaton.verdicts();
        // Loops through resets are refused only with a witness, so brute force has no verdict to compare.
        [&mut found, &mut expected].into_iter().for_each(|all| all.retain(|it| !has_resets || it.0 != "instant_loop"));
        assert_eq!(found, expected, "seed {seed}\n{}", automaton.text());
        seen.extend(found.iter().map(|verdict| verdict.0).chain(found.is_empty().then_some("accepted")));
    }
    assert_eq!(seen.len(), 7, "{seen:?}");
}
