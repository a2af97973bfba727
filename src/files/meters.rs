//! Readings that fall with the date: a meter that was replaced or rolled over, or a slip of the pen.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::facts::UnitKey;
use super::options::FallingMeters;
use super::remarks::Remarks;
use super::table::Table;
use crate::event::Kind;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::wording::figure;

/// An order is often dated some days from its reading, so that small falls are common and harmless.
const SLIGHT_SHARE: f64 = 0.05;
/// An extra digit multiplies a reading by about ten.
const LEAP: f64 = 6.0;
const SHOWN: usize = 5;

/// The dated reading of the event at a position.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    pub position: usize,
    pub day: f64,
    pub age: f64,
}

/// Checks the readings, and mends them if told to. Returns what was added to each unit's last.
pub fn check(
    mut readings: Vec<Reading>,
    answer: Option<FallingMeters>,
    table: &mut Table,
    remarks: &mut Remarks,
) -> Result<HashMap<UnitKey, f64>, Invalid> {
    let events = table.ledger.events();
    let unit =
        |reading: &Reading| (&events[reading.position].fleet, &events[reading.position].unit);
    // A renewal has a check of its own, and a retraction is how a wrong reading is withdrawn.
    let renewals = events.iter().filter(|event| event.kind == Kind::Renew);
    let renewed: HashSet<_> = renewals.map(|event| (&event.fleet, &event.unit)).collect();
    let standing: Vec<bool> = table.ledger.standing().collect();
    readings.retain(|reading| standing[reading.position] && !renewed.contains(&unit(reading)));
    readings.iter_mut().for_each(|r| r.age = events[r.position].age.unwrap_or(r.age));
    // A hash brings a unit's readings together without a look at its events for each comparison.
    let mut keyed: Vec<_> =
        readings.into_iter().map(|r| (FixedState::default().hash_one(unit(&r)), r)).collect();
    keyed.par_sort_unstable_by(|(a_unit, a), (b_unit, b)| {
        let by_moment = a.day.total_cmp(&b.day).then(a.age.total_cmp(&b.age));
        a_unit.cmp(b_unit).then(by_moment).then(a.position.cmp(&b.position))
    });
    let readings: Vec<_> = keyed.into_iter().map(|(_, reading)| reading).collect();
    let (mut steep, mut slight, mut leaps) = (Vec::new(), Vec::new(), Vec::new());
    let (mut mended, mut offsets) = (Vec::new(), HashMap::default());
    for own in readings.chunk_by(|a, b| unit(a) == unit(b)) {
        let before = steep.len();
        for pair in own.windows(2).filter(|pair| pair[1].age < pair[0].age) {
            let falls = if is_steep(pair[0].age, pair[1].age) { &mut steep } else { &mut slight };
            falls.push((pair[0], pair[1]));
        }
        if steep.len() == before {
            leaps.extend(closing_leap(own));
        } else if answer == Some(FallingMeters::Mend) {
            let (ages, offset) = mend(own);
            mended.extend(
                own.iter().zip(ages).filter(|(r, age)| r.age != *age).map(|(r, age)| (*r, age)),
            );
            offsets.insert((unit(&own[0]).0.clone(), unit(&own[0]).1.clone()), offset);
        }
    }
    for pairs in [&mut steep, &mut slight, &mut leaps] {
        pairs.sort_unstable_by_key(|pair| pair.1.position);
    }
    mended.sort_unstable_by_key(|own| own.0.position);
    let shown = |pairs: &[(Reading, Reading)], verb: &str| {
        let at =
            |r: &Reading| format!("{} on {}", r.age, table.place(r.position).unwrap_or_default());
        let each = pairs.iter().take(SHOWN).map(|(a, b)| {
            format!("the meter of unit {} {verb} from {} to {}", quoted(unit(a).1), at(a), at(b))
        });
        let more = (pairs.len() > SHOWN).then(|| format!("and {} more", pairs.len() - SHOWN));
        each.chain(more).collect::<Vec<_>>().join("; ")
    };
    if answer != Some(FallingMeters::Keep) {
        if !slight.is_empty() {
            let falls = shown(&slight, "falls");
            remarks
                .warnings
                .push(format!("slight falls with the date are read as they stand: {falls}"));
        }
        if !leaps.is_empty() {
            let leaps = shown(&leaps, "leaps");
            remarks.warnings.push(format!("a reading may have a digit too many: {leaps}"));
        }
    }
    match answer {
        _ if steep.is_empty() => {}
        Some(FallingMeters::Keep) => {
            remarks.notes.push(format!("readings that fall, and are kept: {}", steep.len()));
        }
        Some(FallingMeters::Mend) => remarks.notes.push(format!(
            "readings that were mended: {}, such as {} to {}, since {}",
            mended.len(),
            mended.first().map_or(0.0, |first| first.0.age),
            figure(mended.first().map_or(0.0, |first| first.1), 6),
            shown(&steep, "falls")
        )),
        Some(FallingMeters::Warn) => remarks.warnings.push(shown(&steep, "falls")),
        None => remarks.ask(format!(
            "{}. Correct the readings, or add --falling-meters mend to estimate them from the \
             dates, or --falling-meters keep; if the ages are times between failures, add --between, \
             and if they are no readings at all, --column age=",
            shown(&steep, "falls")
        ))?,
    }
    for (reading, age) in mended {
        table.ledger.amend(reading.position).age = Some(age);
    }
    Ok(offsets)
}

fn is_steep(before: f64, after: f64) -> bool {
    after < before * (1.0 - SLIGHT_SHARE)
}

/// No fall shows up an extra digit in the last readings, but the unit's own pace does.
fn closing_leap(own: &[Reading]) -> Option<(Reading, Reading)> {
    let is_leap = |pair: &&[Reading]| {
        let expected =
            pace(own[0], pair[0]).map(|pace| pair[0].age + pace * (pair[1].day - pair[0].day));
        expected.is_some_and(|expected| pair[1].age > LEAP * expected)
    };
    own.windows(2).skip(1).find(is_leap).map(|pair| (pair[0], pair[1]))
}

/// Use a day.
fn pace(from: Reading, to: Reading) -> Option<f64> {
    (to.day > from.day && to.age > from.age).then(|| (to.age - from.age) / (to.day - from.day))
}

/// One unit's ages in order of date, and what was added to the last.
///
/// A reading that its neighbours contradict is put on the line between them. Where the readings
/// stay low, the meter began again: it rolled over if the unit's pace fits that, and else the pace
/// bridges the gap.
fn mend(own: &[Reading]) -> (Vec<f64>, f64) {
    let (mut done, mut offset) = (Vec::<Reading>::with_capacity(own.len()), 0.0);
    for (index, &raw) in own.iter().enumerate() {
        let shifted = |reading: &Reading| Reading { age: reading.age + offset, ..*reading };
        let (mut this, previous) = (shifted(&raw), done.last().copied());
        let (next, after) = (own.get(index + 1).map(shifted), own.get(index + 2).map(shifted));
        let own_pace = previous.and_then(|previous| pace(done[0], previous));
        let later_pace = || own.get(index + 1).and_then(|&next| pace(raw, next));
        let between = |a: Reading, b: Reading| match b.day - a.day {
            0.0 => a.age,
            days => a.age + (b.age - a.age) * (raw.day - a.day) / days,
        };
        // The last few readings all had an extra digit.
        let mut sound = (index.saturating_sub(4)..index.saturating_sub(1)).rev();
        let sound = sound.find(|&at| {
            done[at].age <= this.age
                && done[at + 1].age > LEAP * done[at].age
                && LEAP * this.age < 1.5 * done[index - 1].age
        });
        match (previous, next) {
            _ if sound.is_some() => {
                let from = sound.unwrap_or_default();
                let (start, pace) = (done[from], pace(done[from], this).unwrap_or(0.0));
                done[from + 1..]
                    .iter_mut()
                    .for_each(|r| r.age = (start.age + pace * (r.day - start.day)).round());
            }
            (Some(previous), next) if is_steep(previous.age, this.age) => {
                if let Some(next) = next.filter(|next| next.age >= previous.age) {
                    this.age = between(previous, next);
                } else {
                    let pace = own_pace.or_else(later_pace).unwrap_or(0.0);
                    let expected = previous.age + pace * (this.day - previous.day);
                    let dial = 10f64.powf((previous.age - offset).log10().floor() + 1.0);
                    let rolled = this.age + dial;
                    let fits = (rolled - expected).abs() <= 0.5 * (expected - previous.age);
                    let age = if fits { rolled } else { expected };
                    // A reading of 0 is one that nobody took.
                    offset += if raw.age > 0.0 { age - this.age } else { 0.0 };
                    this.age = age;
                }
            }
            (Some(previous), Some(next))
                if is_steep(this.age, next.age)
                    && next.age >= previous.age
                    && after.is_none_or(|after| after.age < this.age)
                    && own_pace.is_none_or(|pace| {
                        this.age > 2.0 * (previous.age + pace * (this.day - previous.day))
                    })
                    && (own_pace.is_some() || this.age > 2.0 * next.age) =>
            {
                this.age = between(previous, next);
            }
            // A first reading with an extra digit, where the later ones lead back to a tenth of it.
            (None, Some(next)) if this.age > next.age => {
                let is_nines = (this.age + 1.0).log10().fract() == 0.0;
                let back = after.and_then(|after| pace(next, after));
                let back = back.map(|pace| next.age - pace * (next.day - this.day));
                if let Some(back) = back.filter(|&back| {
                    back > 0.0 && this.age > LEAP * back && (this.age < 15.0 * back || is_nines)
                }) {
                    this.age = back;
                }
            }
            _ => {}
        }
        if this.age != raw.age && raw.age.fract() == 0.0 && this.age >= 1000.0 {
            this.age = this.age.round();
        }
        done.push(if this.age.is_finite() { this } else { raw });
    }
    (done.into_iter().map(|reading| reading.age).collect(), offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A unit that runs 100 a day is read every 100 days, from 60,000 on.
    fn mended(ages: [f64; 6]) -> Vec<f64> {
        let reading = |position: usize| Reading {
            position,
            day: 100.0 * position as f64,
            age: ages[position],
        };
        mend(&(0..6).map(reading).collect::<Vec<_>>()).0
    }

    #[test]
    fn each_kind_of_fault_gives_way_to_the_steady_pace() {
        let right = [60e3, 70e3, 80e3, 90e3, 100e3, 110e3];
        let faults = [
            [60e3, 70e3, 800e3, 90e3, 100e3, 110e3],
            [60e3, 70e3, 800e3, 900e3, 100e3, 110e3],
            [999_999.0, 70e3, 80e3, 90e3, 100e3, 110e3],
            [600e3, 70e3, 80e3, 90e3, 100e3, 110e3],
            [60e3, 70e3, 8e3, 90e3, 100e3, 110e3],
            [60e3, 70e3, 0.0, 0.0, 100e3, 110e3],
            [60e3, 70e3, 80e3, 90e3, 100e3, 0.0],
            [60e3, 70e3, 80e3, 2e3, 12e3, 22e3],
            [60e3, 1e3, 11e3, 21e3, 3e3, 13e3],
        ];
        for ages in faults {
            assert_eq!(mended(ages), right, "{ages:?}");
        }
    }

    #[test]
    fn a_meter_that_rolled_over_keeps_its_digits() {
        let rolled = mended([60e3, 70e3, 80e3, 93e3, 1234.0, 9e3]);
        assert_eq!(rolled[4..], [101_234.0, 109e3]);
    }
}
