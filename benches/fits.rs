//! Times the fleet fits: `cargo bench -F internals --bench fits -- [--csv PATH]`.

use std::fs::File;
use std::hint::black_box;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Parser;
use rand::RngExt;

use lemonwatch::internals::policy::lemon::{Fitter, FleetModel, LemonSettings};
use lemonwatch::internals::stats::frailty::{self, Frailty};
use lemonwatch::internals::stats::mixture::{self, MixtureFit};
use lemonwatch::internals::stats::newton::Search;
use lemonwatch::internals::stats::observation::Observation;
use lemonwatch::internals::stats::packing::Packing;
use lemonwatch::internals::stats::power_law::PowerLaw;
use lemonwatch::internals::stats::rng;
use lemonwatch::internals::study::lemon::{CLEAN, LEMONS, Scenario, Spread};

const REPEATS: usize = 5;

#[derive(Parser)]
struct Options {
    /// Also writes the fleet of 100,000 units here, for timing other programs on it
    #[arg(long)]
    csv: Option<PathBuf>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> io::Result<()> {
    let headline = Scenario { units: 100_000, ..LEMONS };
    if let Some(path) = Options::parse().csv {
        write_events(&headline, &path)?;
    }
    tiny_fleets();
    let units = headline.observations(1);
    let cold = median_seconds(|| ThreeModels::default().refit(&units));
    println!("cold fit seconds: {cold:.4}");
    println!("\n| Fleet | Units | Cold, ms | Warm after 1% changed, ms | Warm over cold |");
    println!("|---|--:|--:|--:|--:|");
    let print = |name: &str, units: usize, seconds: [f64; 2]| {
        let [cold, warm] = seconds.map(|time| 1000.0 * time);
        println!("| {name} | {units} | {cold:.1} | {warm:.1} | {:.3} |", warm / cold);
    };
    let million = Scenario { units: 1_000_000, ..LEMONS };
    print("5% lemons; power law, mixture and frailty only", million.units, three_models(&million));
    for (name, scenario) in [
        ("5% lemons", LEMONS),
        ("One rate", CLEAN),
        ("Gamma spread", Scenario { spread: Spread::Gamma(4.0), ..CLEAN }),
        ("5% lemons, all entered late", Scenario { unseen: 0.3, ..LEMONS }),
    ] {
        for units in [100_000, 1_000_000] {
            print(name, units, every_model(&Scenario { units, ..scenario }));
        }
    }
    Ok(())
}

fn median_seconds(mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    let mut times: [f64; REPEATS] = std::array::from_fn(time);
    times.sort_by(f64::total_cmp);
    times[REPEATS / 2]
}

/// The power law, the mixture and the gamma frailty, with the packing that they need.
#[derive(Default)]
struct ThreeModels {
    packing: Packing,
    last: Option<(PowerLaw, MixtureFit, Frailty)>,
}

impl ThreeModels {
    fn refit(&mut self, units: &[Observation]) {
        let (sample, law) = self.packing.fit(units, self.last.map_or(1.0, |last| last.0.beta));
        let law = law.expect("the fleet has a fit");
        let earlier = self.last.iter().map(|last| last.1).collect();
        let mixture = mixture::fit(&sample, &law, &Search { earlier, thorough: false });
        let frailty = frailty::fit(&sample, &law, self.last.as_ref().map(|last| &last.2));
        self.last = black_box(Some((law, mixture.expect("it fits"), frailty.expect("it fits"))));
    }
}

/// Cold and warm seconds. A warm time includes filing the changed units.
fn three_models(scenario: &Scenario) -> [f64; 2] {
    let (mut units, mut models) = (scenario.observations(1), ThreeModels::default());
    let cold = median_seconds(|| ThreeModels::default().refit(&units));
    models.refit(&units);
    let warm = warm_seconds(scenario, |changes| {
        for (index, unit) in changes {
            models.packing.add(&unit, 1.0);
            models.packing.add(&std::mem::replace(&mut units[index], unit), -1.0);
        }
        models.refit(&units);
    });
    [cold, warm]
}

/// The same with the calibrated classes and the cut-off, as the daemon runs it.
fn every_model(scenario: &Scenario) -> [f64; 2] {
    let (units, settings) = (scenario.observations(1), LemonSettings::default());
    let cold = median_seconds(|| drop(black_box(FleetModel::of(&units, &settings, None))));
    let mut fitter = Fitter::new(units);
    fitter.refit(&settings, None);
    let warm = warm_seconds(scenario, |changes| {
        changes.into_iter().for_each(|(index, unit)| fitter.set(index, unit));
        black_box(fitter.refit(&settings, None));
    });
    [cold, warm]
}

/// Times `refit` on batches that each replace 1% of the units.
fn warm_seconds(scenario: &Scenario, mut refit: impl FnMut(Vec<(usize, Observation)>)) -> f64 {
    let batch = |seed: u64| {
        let (fresh, mut rng) =
            (Scenario { units: scenario.units / 100, ..*scenario }, rng(seed, 1));
        let place = |unit| (rng.random_range(0..scenario.units), unit);
        fresh.observations(seed).into_iter().map(place).collect()
    };
    let mut batches: Vec<_> = (2..).take(REPEATS).map(batch).collect();
    median_seconds(|| refit(batches.pop().unwrap_or_default()))
}

fn tiny_fleets() {
    const FLEETS: u64 = 10_000;
    let (before, start) = (resident_kilobytes(), Instant::now());
    let fit = |seed| {
        let mut fitter = Fitter::new(Scenario { units: 10, ..LEMONS }.observations(seed));
        let model = fitter.refit(&LemonSettings::default(), None);
        (fitter, model)
    };
    let fleets: Vec<_> = (0..FLEETS).map(fit).collect();
    print!(
        "{} fleets of 10 units: {:.2} s on one core",
        fleets.len(),
        start.elapsed().as_secs_f64()
    );
    match before.zip(resident_kilobytes()) {
        Some((before, after)) => println!(", {:.1} kB each", (after - before) / FLEETS as f64),
        None => println!(),
    }
}

/// Only Linux reports it here.
fn resident_kilobytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    line.split_whitespace().next()?.parse().ok()
}

fn write_events(scenario: &Scenario, path: &Path) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "unit,type,age")?;
    for (index, unit) in scenario.draw(&mut rng(1, 0)).enumerate() {
        for age in unit.ages {
            writeln!(file, "{index},failure,{age}")?;
        }
        writeln!(file, "{index},end,{}", unit.end)?;
    }
    file.flush()
}
