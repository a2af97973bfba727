//! Tells an earlier reading from chance.
//!
//! In a large file, some cost equals some stored age of its unit. But a reading takes the same
//! columns from every row, and its events were stored together, in a batch. So a stray that proves
//! little by itself counts when most of its batch, or most of the file, traces the same way.

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::Requested;
use super::present::{Present, Reading};
use crate::event::attributes::Attributes;
use crate::event::{Event, Kind};
use crate::store::identity::Key;

/// Fewer events than this share their columns by chance too often.
const LEAST_AGREEING: usize = 3;

/// When its events were received.
type Batch = Timestamp;
/// Of a whole batch, and of its part that lies among the file's failures.
type Counts = [usize; 2];

fn add(counts: &mut Counts, is_within: bool) {
    counts[0] += 1;
    counts[1] += usize::from(is_within);
}

/// What speaks against a stray, beside the readings that it shares with others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ground {
    /// Too much of it is in a row for chance, or a row contradicts it.
    Certain,
    /// A new event takes its place. It counts if most of its batch is in the file.
    Corrected,
    /// A start or end of a unit that only a misreading made. It goes with the unit's failures.
    Orphaned,
    /// It comes of a greater `--end-age` or `--fleet-size`. It counts if all its batch is in the
    /// file, and the file has not just grown.
    Surplus,
}

/// A stored event that may be an earlier reading of a row.
pub struct Suspect {
    pub key: Key,
    pub fleet: CompactString,
    pub unit: CompactString,
    pub kind: Kind,
    pub age: Option<f64>,
    pub time: Option<Timestamp>,
    pub cost: Option<f64>,
    pub attributes: Attributes,
    /// Of the row that it traces to.
    pub line: Option<usize>,
    /// The position of an event to send, with which it is to be withdrawn.
    pub anchor: Option<usize>,
    pub(super) readings: Vec<Reading>,
    pub(super) ground: Option<Ground>,
    batch: Batch,
    is_within: bool,
}

impl Suspect {
    pub(super) fn new(stray: &Requested, is_within: bool, anchor: Option<usize>) -> Self {
        let Event { fleet, unit, kind, age, time, cost, attributes, .. } = stray.event.clone();
        let (key, batch, readings) = (stray.key, stray.received_at, Vec::new());
        let (line, ground) = (None, None);
        Self {
            key,
            fleet,
            unit,
            kind,
            age,
            time,
            cost,
            attributes,
            line,
            anchor,
            readings,
            ground,
            batch,
            is_within,
        }
    }

    pub(super) fn add(&mut self, reading: Reading, line: usize, is_certain: bool) {
        if reading == Reading::Same || self.line.is_none() {
            self.line = Some(line);
        }
        if is_certain {
            self.ground = Some(Ground::Certain);
        }
        if !self.readings.contains(&reading) {
            self.readings.reserve_exact(1);
            self.readings.push(reading);
        }
    }
}

#[derive(Default)]
struct Tally {
    /// By kind.
    strays: [Counts; Kind::ALL.len()],
    repeated_failures: Counts,
}

impl Tally {
    fn failures(&self, part: usize) -> usize {
        self.strays[Kind::Failure as usize][part] + self.repeated_failures[part]
    }
}

#[derive(Default)]
pub struct Evidence {
    batches: HashMap<Batch, Tally>,
    /// Those of one unit stand together.
    pub suspects: Vec<Suspect>,
}

impl Evidence {
    pub fn is_empty(&self) -> bool {
        self.suspects.is_empty()
    }

    /// Takes note of any stored event.
    pub fn count(&mut self, batch: Batch, kind: Kind, is_repeated: bool, is_within: bool) {
        let tally = self.batches.entry(batch).or_default();
        match (is_repeated, kind) {
            (true, Kind::Failure) => add(&mut tally.repeated_failures, is_within),
            (true, _) => {}
            (false, _) => add(&mut tally.strays[kind as usize], is_within),
        }
    }

    /// For each suspect, whether it is an earlier reading. The file has `failures` to send.
    pub fn judge(&self, present: &Present, failures: usize) -> Vec<bool> {
        let shares = Shares::new(self, present);
        let is_traced = |suspect: &Suspect| {
            suspect.ground == Some(Ground::Certain)
                || suspect.readings.iter().any(|&reading| shares.convict(suspect, reading))
        };
        let mut verdicts = Vec::from_iter(self.suspects.iter().map(is_traced));

        // The failures of each batch that are in the file, as they were or otherwise.
        let mut in_file: HashMap<Batch, Counts> =
            self.batches.iter().map(|(&batch, tally)| (batch, tally.repeated_failures)).collect();
        let mut keeps_failures = HashSet::default();
        for (suspect, &is_traced) in self.suspects.iter().zip(&verdicts) {
            match (suspect.kind, is_traced) {
                (Kind::Failure, true) => {
                    add(in_file.entry(suspect.batch).or_default(), suspect.is_within)
                }
                (Kind::Failure, false) => {
                    _ = keeps_failures.insert((&suspect.fleet, &suspect.unit))
                }
                _ => {}
            }
        }
        let repeated: usize = self.batches.values().map(|tally| tally.repeated_failures[0]).sum();
        let has_grown = repeated < failures && !verdicts.contains(&true);
        for (suspect, verdict) in self.suspects.iter().zip(&mut verdicts) {
            let (found, tally) = (in_file[&suspect.batch], &self.batches[&suspect.batch]);
            let is_most = |part: usize, least| {
                found[part] >= least && 2 * found[part] >= tally.failures(part)
            };
            let is_mostly_in_file =
                is_most(0, 1) || (suspect.is_within && is_most(1, LEAST_AGREEING));
            *verdict |= match suspect.ground {
                Some(Ground::Corrected) => is_mostly_in_file,
                Some(Ground::Orphaned) => {
                    is_mostly_in_file && !keeps_failures.contains(&(&suspect.fleet, &suspect.unit))
                }
                Some(Ground::Surplus) => !has_grown && found[0] == tally.failures(0).max(1),
                Some(Ground::Certain) | None => false,
            };
        }
        verdicts
    }
}

/// How much of each batch, and of the file, each reading explains.
struct Shares<'a> {
    batches: &'a HashMap<Batch, Tally>,
    present: &'a Present,
    in_batch: HashMap<(Batch, Reading, Kind), Counts>,
    in_file: HashMap<Reading, usize>,
    /// The readings of which some batch leaves no doubt, with the kinds of event that they made.
    proven: HashSet<(Reading, Kind)>,
}

impl<'a> Shares<'a> {
    fn new(evidence: &'a Evidence, present: &'a Present) -> Self {
        let (mut in_batch, mut in_file) = (HashMap::default(), HashMap::default());
        for suspect in &evidence.suspects {
            for &reading in &suspect.readings {
                add(
                    in_batch.entry((suspect.batch, reading, suspect.kind)).or_default(),
                    suspect.is_within,
                );
                *in_file.entry(reading).or_default() += 1;
            }
        }
        let (batches, proven) = (&evidence.batches, HashSet::default());
        let shares = Self { batches, present, in_batch, in_file, proven };
        let proves = |&(batch, reading, kind): &(Batch, Reading, Kind)| {
            (0..2).any(|part| {
                let failures = shares.failures(batch, reading, part);
                let others = if kind == Kind::Failure {
                    0
                } else {
                    shares.traced(batch, reading, kind, part)
                };
                shares.fits(batch, reading, kind, part)
                    && failures > 0
                    && failures + others >= LEAST_AGREEING
            })
        };
        let proven = shares.in_batch.keys().copied().filter(proves);
        Self { proven: proven.map(|(_, reading, kind)| (reading, kind)).collect(), ..shares }
    }

    fn traced(&self, batch: Batch, reading: Reading, kind: Kind, part: usize) -> usize {
        self.in_batch.get(&(batch, reading, kind)).map_or(0, |counts| counts[part])
    }

    /// Those of the batch that the reading explains.
    fn failures(&self, batch: Batch, reading: Reading, part: usize) -> usize {
        let repeated = self.batches[&batch].repeated_failures[part];
        self.traced(batch, reading, Kind::Failure, part)
            + if reading == Reading::Same { repeated } else { 0 }
    }

    /// Whether the reading explains half of the batch's failures, and of its strays of another kind.
    fn fits(&self, batch: Batch, reading: Reading, kind: Kind, part: usize) -> bool {
        let (tally, traced) = (&self.batches[&batch], self.traced(batch, reading, kind, part));
        traced > 0
            && 2 * self.failures(batch, reading, part) >= tally.failures(part)
            && (kind == Kind::Failure || 2 * traced >= tally.strays[kind as usize][part])
    }

    fn convict(&self, suspect: &Suspect, reading: Reading) -> bool {
        let fits = |part| self.fits(suspect.batch, reading, suspect.kind, part);
        let (traced, rows) = (self.in_file[&reading], self.present.rows(reading));
        let fills_file = 2 * traced + usize::from(reading == Reading::Same) > rows;
        if let Reading::Listing(..) = reading {
            // A list of assets may give the last failure's age, and one of readings every failure's.
            return fills_file && fits(0);
        }
        let fits_batch = fits(0) || (suspect.is_within && fits(1));
        (fits_batch && self.proven.contains(&(reading, suspect.kind)))
            || (fills_file && (fits(0) || traced >= LEAST_AGREEING))
    }
}
