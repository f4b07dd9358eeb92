//! The start-up code alone, which `run` takes off the footprint.

#![no_std]
#![no_main]

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::exit(true)
}
