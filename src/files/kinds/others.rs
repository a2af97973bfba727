//! The values of a type column that no word and no option explains, judged by where they stand.

use foldhash::HashMap;

use super::{Evidence, unknown};
use crate::event::Kind;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::column::Column;
use crate::files::filter::Condition;
use crate::files::options::{Field, Options};
use crate::files::remarks::{Remarks, argument, listed};
use crate::files::survey::{Conduct, Ruler};
use crate::files::tally::{MOST_TYPES, Tally};
use crate::files::vocabulary::hints::{self, Sorting, Tick};
use crate::files::vocabulary::{self, Words, fold, values};

type Meanings<'a> = HashMap<&'a str, Kind>;

pub struct Others<'o, 'a> {
    pub evidence: &'o Evidence<'o, 'a>,
    pub column: Column<'a>,
    pub tally: &'o Tally<'a>,
    pub options: &'o Options,
}

impl<'a> Others<'_, 'a> {
    pub fn settle(
        &self,
        open: &[&'a str],
        meanings: &mut Meanings<'a>,
        remarks: &mut Remarks,
    ) -> Result<(), Invalid> {
        let conduct = self.evidence.survey.conduct(self.column, self.evidence.ruler);
        if !self.options.failure_values.is_empty() {
            return self.beside_failures(open, &conduct, meanings, remarks);
        }
        let mut unknown = Vec::new();
        for &value in open {
            let own = conduct.get(value).copied().unwrap_or_default();
            match self.letter(value, own, meanings).or_else(|| self.picked(value, open, meanings)) {
                Some(kind) => self.imply(value, kind, meanings, remarks),
                None => unknown.push(value),
            }
        }
        let rows: usize = unknown.iter().map(|value| self.tally.count(value)).sum();
        let has_words = self.tally.values().any(|value| meanings.contains_key(value));
        // Among words, a stray one is a bad row. Skipping a column's codes would lose them all.
        let is_stray = has_words && 2 * rows < self.evidence.rows.len();
        if unknown.is_empty() || (is_stray && self.options.skip_invalid) {
            return Ok(());
        }
        remarks.ask(self.question(&unknown, &conduct, meanings))?;
        let is_likely = |value| values::suggests_failure(value) || unknown.len() == 1;
        let guess = |value| if is_likely(value) { Kind::Failure } else { Kind::Usage };
        meanings.extend(unknown.iter().map(|&value| (value, guess(value))));
        Ok(())
    }

    fn imply(
        &self,
        value: &'a str,
        kind: Kind,
        meanings: &mut Meanings<'a>,
        remarks: &mut Remarks,
    ) {
        meanings.insert(value, kind);
        if self.tally.len() <= MOST_TYPES {
            remarks.account.settled.type_values.push((value.into(), kind));
        }
    }

    /// Beside F for a failure, ReliaSoft's S is a start where E is the end, and else a suspension.
    fn letter(&self, value: &str, own: Conduct, meanings: &Meanings) -> Option<Kind> {
        let has = |kind| meanings.values().any(|&other| other == kind);
        match () {
            () if !value.eq_ignore_ascii_case("s") || own.rows == 0 || !has(Kind::Failure) => None,
            () if has(Kind::End) => (own.first == own.rows).then_some(Kind::Start),
            () => (own.last == own.rows).then_some(Kind::End),
        }
    }

    /// The rows that `--where` picks by their type are the failures.
    fn picked(&self, value: &str, open: &[&str], meanings: &Meanings) -> Option<Kind> {
        let is_own = |condition: &&Condition| fold(&condition.header) == fold(self.column.name);
        let mut own = self.options.conditions.iter().filter(is_own);
        let is_all_left = || {
            (open.len() == 1 || open.iter().all(|value| values::suggests_failure(value)))
                && meanings.values().all(|&kind| kind == Kind::Failure)
        };
        let picks = |c: &Condition| if c.is_denied { is_all_left() } else { c.names(value) };
        own.any(picks).then_some(Kind::Failure)
    }

    fn question(
        &self,
        open: &[&str],
        conduct: &HashMap<&str, Conduct>,
        meanings: &Meanings,
    ) -> String {
        let (name, tally) = (quoted(self.column.name), self.tally);
        let first = self.evidence.rows.iter().find(|&&row| self.column.text(row) == open[0]);
        let place = first.map(|row| format!("{}: ", row.place())).unwrap_or_default();
        let is_failure = |value: &str| meanings.get(value) == Some(&Kind::Failure);
        if tally.any(is_failure) {
            return format!(
                "{place}{}; --type-value '*=usage' or '*=failure' covers all the unknown ones. The \
                 column {name} holds {tally}",
                unknown(open[0])
            );
        }
        let closes = |value: &&str| conduct.get(value).is_some_and(|own| own.last == own.rows);
        let is_flag = tally.all(is_code);
        let likely: Vec<_> = match open {
            &[a, b] if is_flag && closes(&a) != closes(&b) => vec![if closes(&a) { b } else { a }],
            _ if Words::of(self.column.name).mentions("cens") => {
                let is_tick = tally.values().count() == 1 && tally.count("") > 0;
                if is_tick { vec![""] } else { Vec::new() }
            }
            _ if hints::tick(self.column.name) == Some(Tick::Breakdown) => {
                open.iter().copied().filter(|value| values::ticked(value) == Some(true)).collect()
            }
            _ => open.iter().copied().filter(|value| values::suggests_failure(value)).collect(),
        };
        let example: String =
            likely.iter().map(|v| format!(" --failure-value {}", argument(v))).collect();
        let option = if likely.is_empty() { " --failure-value VALUE" } else { &example };
        let why = match is_flag {
            true => "programs differ on which code is a failure (0 in surpyval, 1 in Minitab)",
            false => "nothing says which of these are failures",
        };
        format!(
            "{place}the column {name} holds {tally}, and {why}; name each one that is, as \
             in{option}, or add --column type= if every row is a failure"
        )
    }

    /// Beside `--failure-value`, another value is an end only where it acts as a censoring code.
    fn beside_failures(
        &self,
        open: &[&'a str],
        conduct: &HashMap<&str, Conduct>,
        meanings: &mut Meanings<'a>,
        remarks: &mut Remarks,
    ) -> Result<(), Invalid> {
        let own = |value: &str| conduct.get(value).copied().unwrap_or_default();
        // Among several values an empty cell is a gap, and beside one it is the lack of a tick.
        let is_tick = self.tally.values().count() == 1 || self.sorts_orders();
        let open: Vec<_> = open.iter().copied().filter(|v| !v.is_empty() || is_tick).collect();
        let (name, tally) = (quoted(self.column.name), self.tally);
        let codes: Vec<_> = open.iter().copied().filter(|v| vocabulary::is_code(v)).collect();
        let is_ending = |value: &&str| self.is_censoring(value, own(value));
        if codes.len() > 1
            && (codes.iter().any(is_ending) || hints::names_censoring(self.column.name))
        {
            let third = codes.iter().min_by_key(|v| (matches!(**v, "0" | "1"), tally.count(v)));
            let third = third.copied().unwrap_or_default();
            let doubt = format!(
                "the column {name} holds {tally}: beside failures and ends, {} is a third code; \
                 say what it means, as in --type-value {}=failure (or end, retire, usage)",
                quoted(third),
                argument(third)
            );
            // In surpyval, -1 and 2 are failures at an unknown age.
            if own(third).last == own(third).rows && self.column.name != "c" {
                remarks.warnings.push(format!("{doubt}. It is read as an end"));
            } else {
                remarks.ask(doubt)?;
            }
        }
        if let Some(value) = open.first().filter(|_| self.options.is_saved) {
            remarks.warnings.push(format!(
                "the column {name} has values that the reading does not name, which count as no \
                 failures: {}; name those that are, as in --failure-value {}, and save it again",
                listed(&open),
                argument(value)
            ));
        }
        let mut doubted = Vec::new();
        for value in open {
            let kind = if is_ending(&value) { Kind::End } else { Kind::Usage };
            if vocabulary::is_renewal(value) {
                remarks.warnings.push(format!(
                    "beside --failure-value, the type {} is read as {}; if it makes the unit as \
                     good as new, add --type-value {}=renew",
                    quoted(value),
                    kind.name(),
                    argument(value)
                ));
            }
            let Conduct { rows, last, .. } = own(value);
            let could_end = rows > 1 && last == rows && !self.sorts_orders();
            doubted.extend((kind == Kind::Usage && could_end).then_some(value));
            self.imply(value, kind, meanings, remarks);
        }
        if let Some(value) = doubted.first() {
            remarks.warnings.push(format!(
                "rows of type {} are each their unit's last, and are read as usage; if observation \
                 stops there, add --type-value {}=end",
                listed(&doubted),
                argument(value)
            ));
        }
        Ok(())
    }

    fn sorts_orders(&self) -> bool {
        hints::sorts_work(self.column.name) == Some(Sorting::Surely)
            || self.evidence.mapping.of(Field::Order).is_some()
            || hints::tick(self.column.name).is_some()
                && !Words::of(self.column.name).mentions("fail")
    }

    fn is_censoring(&self, value: &str, own: Conduct) -> bool {
        let is_last = 20 * own.last >= 19 * own.rows;
        if self.sorts_orders() || values::suggests_planned(value) {
            return false;
        }
        if is_code(value) {
            // A counting process has such a row wherever a covariate changes. On a usage clock an
            // end before other rows does no harm.
            let has_ages = !matches!(self.evidence.ruler, Ruler::Dates(..));
            let is_counted = self.evidence.mapping.of(Field::EntryAge).is_some();
            return is_last || is_counted || (has_ages && hints::names_censoring(self.column.name));
        }
        let is_common = 2 * own.last >= self.evidence.survey.units.len();
        let is_sure = values::is_unit_state(value) || hints::names_censoring(self.column.name);
        is_last && (is_common || is_sure) && vocabulary::kind(value).is_none()
    }
}

fn is_code(value: &str) -> bool {
    vocabulary::is_code(value) || matches!(value, "T" | "F")
}
