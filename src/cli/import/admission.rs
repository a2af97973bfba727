//! Holds a file's events against the daemon's settings, so that none is sent if some would be refused.

use std::collections::BTreeMap;
use std::fmt::Write;

use anyhow::bail;

use super::place;
use crate::cli::output::tell;
use crate::event::limits::quoted;
use crate::event::{Clock, Kind};
use crate::files::Table;
use crate::ingest::intake::Intake;
use crate::wording::counted;

const SHOWN: usize = 5;

/// The positions of the events to send, which are all unless `skip_invalid` is set.
pub fn admit(table: &Table, intake: &Intake, skip_invalid: bool) -> anyhow::Result<Vec<usize>> {
    check_clocks(table, intake)?;
    let events = table.ledger.events();
    let (mut admitted, mut refused, mut shown) =
        (Vec::with_capacity(events.len()), 0, String::new());
    for (position, event) in events.iter().enumerate() {
        let Err(cause) = intake.of(&event.fleet).check(event, || intake.now) else {
            admitted.push(position);
            continue;
        };
        refused += 1;
        if refused <= SHOWN {
            write!(shown, "\n  {}: {cause}", place(table, Some(position)))?;
        }
    }
    let refused_of_all = format!("{refused} of {}", counted(events.len() as f64, "event"));
    if refused > 0 && !skip_invalid {
        bail!(
            "nothing was sent, as the daemon would reject {refused_of_all}:{shown}\nCorrect them \
             or the daemon's settings, or add --skip-invalid to send the others"
        );
    } else if refused > 0 {
        tell(format_args!(
            "warning: skipped {refused_of_all}, which the daemon would reject:{shown}"
        ));
    }
    Ok(admitted)
}

/// Skipping cannot mend a fleet that is on another clock in the daemon.
fn check_clocks(table: &Table, intake: &Intake) -> anyhow::Result<()> {
    // For each such fleet, whether some event fails for it, and whether any but a start passes.
    let mut fleets: BTreeMap<&str, (bool, bool)> = BTreeMap::new();
    for event in table.ledger.events() {
        let clock = intake.of(&event.fleet).clock;
        if table.clocks.get(&event.fleet).is_some_and(|&own| own != clock) {
            let (fails, passes) = fleets.entry(&event.fleet).or_default();
            let is_readable = event.check_clock(clock, None).is_ok();
            *fails |= !is_readable;
            *passes |=
                is_readable && !matches!(event.kind, Kind::Start | Kind::Retire | Kind::Retract);
        }
    }
    let mut unreadable = fleets.into_iter().filter(|&(_, (fails, passes))| fails && !passes);
    let Some((fleet, _)) = unreadable.next() else { return Ok(()) };
    let (has, needed, column) = match intake.of(fleet).clock {
        Clock::Usage => ("dates and no ages", Clock::Calendar, "age"),
        Clock::Calendar => ("ages and no dates", Clock::Usage, "time"),
    };
    let others = match unreadable.count() {
        0 => String::new(),
        more => format!(" (and {} too)", counted(more as f64, "other fleet")),
    };
    bail!(
        "nothing was sent: the file has {has} for fleet {name}{others}, which is on a {} clock in \
         the daemon. Set clock = \"{}\" under [fleets.{name}] in the daemon's settings and restart \
         it, or name a column with --column {column}=HEADER",
        intake.of(fleet).clock.name(),
        needed.name(),
        name = quoted(fleet),
    )
}
