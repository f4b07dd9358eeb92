//! The method on a double integrator with fixed steps, whose optima are known. No model has a part in it.

use super::*;
use crate::model::vector::{Count, Vector};

const STEPS: usize = 40;
const ITERATIONS: usize = 25;

struct Sizes;

impl Shape for Sizes {
    type Controls = Count<1>;
    type States = Count<2>;
    type Narrow = Count<3>;
    type Wide = Count<4>;
    type StageSlots = Count<5>;
    type LinkSlots = Count<0>;
}

/// A unit mass goes from rest at 0 to rest, in a time of 1.
struct Slide<T> {
    /// Place and speed at each step, and the force that follows.
    points: [[T; 3]; STEPS + 1],
    /// Where it ends, with the least effort; `None` for as far as it can get.
    goal: Option<T>,
    most_force: T,
    /// What the bound on the force gains by the end.
    rise: T,
    most_speed: T,
    /// The price of its slack, where the method ended.
    price: T,
}

struct Euler<T: Real>(Vector<Count<2>, T>);

fn width<T: Real>() -> T {
    T::ONE / T::count(STEPS)
}

impl<T: Real> Dynamics<Sizes, T> for Euler<T> {
    fn defect(&self) -> &Vector<Count<2>, T> {
        &self.0
    }

    fn push_forward(&self, step: &Vector<Count<3>, T>) -> Vector<Count<2>, T> {
        let ([force, place, speed], h) = (step.0, width::<T>());
        Vector([self.0[0] + place + (speed + force * h * real!(0.5)) * h, self.0[1] + speed + force * h])
    }

    fn pull_back(&self, row: &Vector<Count<2>, T>) -> Vector<Count<3>, T> {
        let ([place, speed], h) = (row.0, width::<T>());
        Vector([(place * h * real!(0.5) + speed) * h, place, place * h + speed])
    }
}

impl<T: Real> Program<Sizes, T> for Slide<T> {
    type Dynamics<'a> = Euler<T>;

    fn stages(&self, link: usize) -> core::ops::Range<usize> {
        0..if link == 0 { STEPS } else { 0 }
    }

    fn stage(&self, _: usize, stage: usize, terms: &mut impl Terms<Count<3>, T>) -> Euler<T> {
        let ([place, speed, force], next) = (self.points[stage], self.points[stage + 1]);
        for point in stage..=stage + usize::from(self.rise > T::ZERO) {
            let most = self.most_force + self.rise * T::count(point) * width();
            let both = Sides { is_pair: true, ..Sides::one(most, 0) };
            terms.inequality(&Vector([T::ONE, T::ZERO, T::ZERO]), T::ONE, &both.after(force, [T::ZERO; 2]));
        }
        terms.inequality(&Vector([T::ZERO, T::ZERO, -T::ONE]), T::ONE, &Sides::one(self.most_speed - speed, 2));
        let weight = if self.goal.is_some() { width::<T>() / real!(6.0) } else { T::ZERO };
        terms.variable(0, weight * force, weight, width());
        let reached = Euler(Vector([T::ZERO; 2])).push_forward(&Vector([force, place, speed]));
        Euler(Vector([reached[0] - next[0], reached[1] - next[1]]))
    }

    fn link(&self, link: usize, terms: &mut impl Terms<Count<4>, T>) -> Vector<Count<2>, bool> {
        let ([place, speed, _], [o, l]) = (self.points[STEPS], [T::ZERO, T::ONE]);
        if link == 1 {
            terms.variable(2, if self.goal.is_some() { o } else { real!(-4.0) }, o, l);
            terms.equality(&Vector([o, o, o, l]), speed);
            self.goal.into_iter().for_each(|goal| terms.equality(&Vector([o, o, l, o]), place - goal));
        }
        Vector([false; 2])
    }
}

impl<T: Real> Slide<T> {
    fn new(goal: Option<T>, most_force: T, most_speed: T) -> Self {
        Self { points: [[T::ZERO; 3]; STEPS + 1], goal, most_force, rise: T::ZERO, most_speed, price: T::ZERO }
    }

    fn effort(&self) -> T {
        self.points.iter().fold(T::ZERO, |sum, point| sum + point[2].square() * width())
    }

    fn objective(&self) -> T {
        if self.goal.is_some() { self.effort() / real!(12.0) } else { self.points[STEPS][0] * real!(-4.0) }
    }

    /// Iterates from all zeros until the method converges within the inequalities, or stalls.
    fn solve(&mut self) -> (Progress, Residuals<T>) {
        let (mut links, mut stages) = ([Link::<Sizes, T>::blank()], [Stage::<Sizes, T>::blank(); STEPS]);
        let mut workspace =
            Workspace::<Sizes, T> { start: &mut Vector::splat(T::ZERO), links: &mut links, stages: &mut stages };
        let mut optimiser = Optimiser::new(3 * STEPS, true, false);
        for _ in 0..ITERATIONS {
            optimiser.linearise(self, &mut workspace, self.objective());
            optimiser.step(self, &mut workspace);
            for (index, point) in self.points.iter_mut().enumerate() {
                let stage =
                    workspace.stages.get(index).map(|stage| [stage.state()[0], stage.state()[1], stage.controls[0]]);
                let step = stage.unwrap_or([workspace.links[0].state()[0], workspace.links[0].state()[1], T::ZERO]);
                point.iter_mut().zip(step).for_each(|(value, change)| *value += change * optimiser.length);
            }
            let progress = optimiser.assess(self.objective(), false);
            if progress == Progress::Stalled
                || progress == Progress::Converged && optimiser.residuals.violation == T::ZERO
            {
                self.price = workspace.price_of_slack(self);
                return (progress, optimiser.residuals);
            }
        }
        (Progress::Going, optimiser.residuals)
    }
}

fn reaches_known_optima<T: Real>() {
    let solved = |goal: Option<T>, most_force: T, most_speed: T| {
        let mut slide = Slide::new(goal, most_force, most_speed);
        let (progress, residuals) = slide.solve();
        assert!(progress == Progress::Converged && residuals.defect < T::TOLERANCE && residuals.violation == T::ZERO);
        slide
    };
    let is_near = |found: T, optimum: f64| (found.into() / optimum - 1.0).abs() < 0.01;
    // The force falls in a straight line from 6 to -6.
    assert!(is_near(solved(Some(T::ONE), real!(100.0), real!(100.0)).effort(), 12.0));
    // Under a speed limit v, it falls to 0 in a time of 3 (v - 1) / 2v at each end, at an effort of 16 v³ / 9 (v - 1).
    assert!(is_near(solved(Some(T::ONE), real!(100.0), real!(1.25)).effort(), 16.0 * 1.25 * 1.25 * 1.25 / 2.25));
    // Bang-bang, and bang-cruise-bang.
    assert!(is_near(solved(None, T::ONE, T::ONE).points[STEPS][0], 0.25));
    assert!(is_near(solved(None, T::ONE, real!(0.25)).points[STEPS][0], 0.1875));
}

#[test]
fn it_reaches_known_optima_from_an_infeasible_start() {
    reaches_known_optima::<f64>();
    reaches_known_optima::<f32>();
}

/// A step's force keeps below a rising bound by half of that step's rise, on the mean.
#[test]
fn the_price_of_slack_is_what_ever_shorter_steps_would_gain() {
    let farthest = |first: f64, rise: f64| {
        let switch = (f64::sqrt(first * first + rise * (first + rise / 2.0)) - first) / rise;
        let way_until = |t: f64| first * t + (rise - first) * t * t / 2.0 - rise * t * t * t / 3.0;
        2.0 * way_until(switch) - way_until(1.0)
    };
    // The barrier hides slack that is not far above its own.
    for rise in [8.0, 16.0] {
        let mut slide = Slide { rise, ..Slide::new(None, 1.0, 100.0) };
        assert_eq!(slide.solve().0, Progress::Converged);
        let gain = 4.0 * (farthest(1.0, rise) - farthest(1.0 - rise * width::<f64>() / 2.0, rise));
        assert!((0.9..1.05).contains(&(slide.price / gain)), "{} against {gain}", slide.price);
    }
}

#[test]
fn it_gives_an_infeasible_program_up_soon_and_names_the_inequality() {
    for (most_force, most_speed, tags) in [(3.0, 100.0, 0..2), (1000.0, 0.9, 2..3)] {
        let (progress, residuals) = Slide::new(Some(1.0), most_force, most_speed).solve();
        assert!(progress == Progress::Stalled && residuals.violation > 0.0, "{progress:?}");
        assert!(residuals.tightest.is_some_and(|(_, tag)| tags.contains(&tag)), "{:?}", residuals.tightest);
    }
}

#[test]
fn it_gives_up_in_f32_on_an_inequality_that_only_gives_way() {
    // The way takes a force of 4.
    let (progress, residuals) = Slide::<f32>::new(Some(1.0), 3.997, 100.0).solve();
    assert!(progress == Progress::Stalled && residuals.strain < HOPELESS as f32, "{progress:?}, {}", residuals.strain);
}

#[test]
fn damping_that_a_narrow_funnel_holds_up_does_not_put_off_the_centre() {
    let mut optimiser = Optimiser::<f64>::new(100, false, false);
    (optimiser.damping, optimiser.earlier_damping, optimiser.steps, optimiser.idle_steps) = (100.0, 100.0, 40, 40);
    // A full step has gained nothing, with just the error that it aimed at.
    (optimiser.length, optimiser.objective, optimiser.error) = (1.0, 0.0, optimiser.funnel());
    assert_eq!(optimiser.assess(0.0, false), Progress::Centred);
}
