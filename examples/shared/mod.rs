//! What the examples print and write.

#![allow(dead_code, reason = "no example needs all of it")]

use fha_runtime::{Model, Plan, Sample, Simulator};
use std::error::Error;
use std::{env, fs};

/// Prints the switch schedule, simulates the plan, and saves both.
pub fn present<M: Model, const N: usize>(name: &str, plan: &Plan<M, f64, N>) -> Result<(), Box<dyn Error>> {
    println!("{:>8}  {:<24} switches", "time", "transition");
    for event in plan.events() {
        let transition = format!("{} -> {}", event.transition, plan.sample(event.time).mode);
        println!("{:>8.2}  {transition:<24} {:?}", event.time, event.switches);
    }
    println!("{:>8.2}  goal", plan.duration());

    let mut trace = Vec::new();
    let run = Simulator::default().run_observed(plan, |time, sample| trace.push((time, sample)))?;
    let as_planned = run.events().map(|event| event.transition).eq(plan.events().map(|event| event.transition));
    println!("simulated: {} transitions, largest deviation {:.1e}", run.event_count, run.max_deviation());
    save(name, plan, &trace)?;
    if as_planned { Ok(()) } else { Err(format!("the simulation took another route: {run:?}").into()) }
}

/// Writes the picture and the table.
pub fn save<M: Model, const N: usize>(
    name: &str,
    plan: &Plan<M, f64, N>,
    trace: &[(f64, Sample<M, f64>)],
) -> Result<(), Box<dyn Error>> {
    write(&format!("{name}.svg"), &plan.plot().with_run(trace).to_string())?;
    write(&format!("{name}.csv"), &plan.csv(500).to_string())
}

/// Writes a file next to the example's executable, and says where.
pub fn write(name: &str, text: &str) -> Result<(), Box<dyn Error>> {
    let path = env::current_exe()?.with_file_name(name);
    fs::write(&path, text)?;
    println!("wrote {}", path.display());
    Ok(())
}
