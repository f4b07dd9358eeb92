//! Instruction counts and stack depth.

use cortex_m::peripheral::{SYST, syst::SystClkSource};
use fha_runtime::{Model, Tracker};

/// Under `-icount shift=0` an instruction takes 1 ns; the MPS2 board's clock has 25 MHz, the micro:bit's 16 MHz.
const CLOCK_HZ: u32 = if cfg!(target_abi = "eabihf") { 25_000_000 } else { 16_000_000 };
const LONGEST: u32 = 0x00ff_ffff;

/// The instructions between two readings of SysTick, which counts down from `reload`.
pub fn instructions(before: u32, after: u32, reload: u32) -> u32 {
    let ticks = if before >= after { before - after } else { before + reload + 1 - after };
    (u64::from(ticks) * 1_000_000_000 / u64::from(CLOCK_HZ)) as u32
}

/// Starts SysTick with a period of `reload + 1` ticks.
fn start(timer: &mut SYST, reload: u32) {
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(reload);
    timer.clear_current();
    timer.enable_counter();
}

/// Starts the SysTick interrupt at `rate` Hz.
pub fn interrupt_at(timer: &mut SYST, rate: u32) {
    start(timer, CLOCK_HZ / rate - 1);
    timer.enable_interrupt();
}

/// The mean instructions of `work`, with the loop's own, over `repeats` calls.
pub fn mean_instructions(timer: &mut SYST, repeats: u32, work: impl FnMut(u32)) -> u32 {
    start(timer, LONGEST);
    let before = SYST::get_current();
    (0..repeats).for_each(work);
    instructions(before, SYST::get_current(), LONGEST) / repeats
}

/// The stack that `work` takes, in bytes. It must be the deepest call since reset, which painted the stack.
#[inline(never)]
pub fn peak_stack(work: fn()) -> usize {
    let top = cortex_m::register::msp::read() as usize;
    core::hint::black_box(work)();
    let bottom = cortex_m_rt::heap_start() as usize;
    top - (bottom..top).step_by(4).find(|&address| load(address) != cortex_m_rt::STACK_PAINT_VALUE).unwrap_or(top)
}

/// One load instruction: Rust has no safe way to read stack that is not in use.
#[allow(unsafe_code)]
fn load(address: usize) -> u32 {
    // SAFETY: the only caller passes aligned addresses of RAM between the statics and the stack pointer.
    unsafe { core::ptr::read_volatile(address as *const u32) }
}

/// The most instructions of a tick over a whole plan, where `spoil` adds its second argument's worth to each reading.
///
/// Readings range from exact to absurd, so that bounds, outliers and changes of mode all meet.
pub fn worst_tick<M: Model, const N: usize>(
    timer: &mut SYST,
    mut tracker: Tracker<M, f32, N>,
    spoil: impl Fn(&mut M::State<f32>, &mut dyn FnMut() -> f32),
) -> u32 {
    let (mut random, mut most) = (fastrand::Rng::with_seed(1), 0);
    while tracker.time() < tracker.plan().duration() {
        let mut reading = tracker.plan().sample(tracker.time()).state;
        let size = [0.0, 0.0, 0.01, 0.3, 3.0, 100.0, 1e5, 1e30][random.usize(..8)];
        spoil(&mut reading, &mut || size * (random.f32() - 0.5));
        most = most.max(mean_instructions(timer, 1, |_| _ = core::hint::black_box(tracker.tick(&reading))));
    }
    most
}
