//! CSV and SVG.

use crate::support::paper::tank_plan;

fha_runtime::fha! {
    mod clashing {
        state time;
        input r#in;
        flat double = 2 * time;
        der(time) = r#in;
    }
}

#[test]
fn csv_has_a_row_for_each_step_and_event() {
    let plan = tank_plan::<f64>();
    let text = plan.csv(4).to_string();
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!((rows.len(), &rows[0][..]), (1 + 5 + 12, &["time", "mode", "valve", "level", "inflow"][..]));
    for row in &rows[1..] {
        let now = plan.sample(row[0].parse().unwrap());
        assert_eq!(
            (row[1], row[2] == "1", row[4].parse()),
            (now.mode.name(), now.switches.valve, Ok(now.input.inflow))
        );
    }
}

#[test]
fn odd_plans_have_a_table_and_a_picture() {
    use clashing::{Flat, Mode, Planner, State};
    for (dwell, time) in [(0.0, 0.0), (1e-9, 1e200), (1e12, 1e-200)] {
        let plan = Planner::default()
            .start(Mode::Only, State { time })
            .goal(Mode::Only, Flat { double: 2.0 * time })
            .dwell(dwell)
            .plan::<1>()
            .unwrap();
        assert!(plan.csv(0).to_string().starts_with("plan.time,mode,time,in,double\n0.0,Only,"));
        assert!(plan.plot().to_string().contains("double"));
    }
}

#[test]
fn the_picture_names_what_it_shows() {
    let (plan, mut run) = (tank_plan::<f64>(), Vec::new());
    plants::tank::Simulator::default().run_observed(&plan, |time, sample| run.push((time, sample))).unwrap();
    let svg = plan.plot().with_run(&run).to_string();
    assert!(
        svg.starts_with("<svg")
            && ["level", "inflow", "valve", "HighOpen", "simulated"].iter().all(|word| svg.contains(word))
    );
    assert!(!plan.plot().to_string().contains("simulated"));
}

/// The pixels of each line in this colour.
fn lines(svg: &str, colour: &str) -> Vec<Vec<(i32, i32)>> {
    let pixel = |pair: &str| pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).unwrap();
    let lines = svg.lines().filter(|line| line.starts_with("<polyline") && line.contains(colour));
    lines.map(|line| line.rsplit('"').nth(1).unwrap().split_whitespace().map(pixel).collect()).collect()
}

#[test]
fn the_picture_has_the_plan_between_its_bounds_and_marks_the_request() {
    use plants::carriage::{Flat, Mode, Planner, State};
    let request = Planner::<f64>::default().start(Mode::Only, State::default()).via(&[(0, Flat { x: 4.0 })]);
    let request = request.goal_within(Flat { x: 10.0 }, Flat { x: 11.0 });
    let svg = request.plan::<1>().unwrap().plot().with_request(&request).to_string();
    let (planned, bounds) = (lines(&svg, "#00549F"), lines(&svg, "#B2182B"));
    // The rows are `x`, `v` and `force`. A fastest move only goes forward, and rides both bounds on the force.
    assert!(planned.len() == 3 && planned[0].is_sorted_by_key(|pixel| -pixel.1) && bounds.len() == 4);
    let heights = || planned[2].iter().map(|pixel| pixel.1);
    assert!(
        (heights().max().unwrap() - bounds[2][0].1).abs() <= 1
            && (heights().min().unwrap() - bounds[3][0].1).abs() <= 1
    );
    assert!(
        svg.matches("<circle").count() == 1
            && svg.lines().any(|line| line.starts_with("<rect") && line.contains("#00875A"))
    );
}
