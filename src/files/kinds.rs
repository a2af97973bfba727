//! What each value of the type column means.

mod others;
mod slips;

use foldhash::HashMap;

use self::others::Others;
use super::column::Column;
use super::grid::Row;
use super::mapping::Mapping;
use super::number;
use super::options::{Field, Options};
use super::remarks::{Remarks, argument, listed};
use super::survey::{Ruler, Survey};
use super::tally::Tally;
use super::vocabulary::hints::{self, Tick};
use super::vocabulary::values::{self, Work};
use super::vocabulary::{self, fold};
use crate::event::Kind;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;

/// In `--type-value`, every value that has no other meaning.
pub const OTHERS: &str = "*";
const SHOWN: usize = 12;

#[derive(Debug, Default)]
pub struct Kinds<'a> {
    /// An empty cell is the empty text.
    meanings: HashMap<&'a str, Kind>,
    closing_cost: Option<(Column<'a>, &'a str)>,
    column: Option<Column<'a>>,
}

/// What shows how a column's values are used.
pub struct Evidence<'e, 'a> {
    pub mapping: &'e Mapping<'a>,
    pub rows: &'e [Row<'a>],
    pub survey: &'e Survey<'a>,
    pub ruler: Ruler,
}

impl<'a> Kinds<'a> {
    pub fn learn(
        evidence: &Evidence<'_, 'a>,
        options: &Options,
        remarks: &mut Remarks,
    ) -> Result<Self, Invalid> {
        let Some(column) = evidence.mapping.of(Field::Type) else {
            return Self::without_column(evidence.mapping, options, remarks);
        };
        let tally = Tally::of(column, evidence.rows, usize::MAX).unwrap_or_default();
        let is_coded = !options.failure_values.is_empty();
        let is_failure = |value| chosen(value, options) == Some(Kind::Failure);
        if is_coded && !tally.values().chain([""]).any(is_failure) {
            return Err(Invalid(format!(
                "no row has the --failure-value {}; the column {} holds {tally}",
                listed(&options.failure_values),
                quoted(column.name)
            )));
        }
        let mut kinds = Self { column: Some(column), ..Self::default() };
        let mut open = Vec::new();
        for value in tally.values().chain((tally.count("") > 0).then_some("")) {
            match plain_meaning(value, column, &tally, options) {
                Some(kind) => drop(kinds.meanings.insert(value, kind)),
                None => open.push(value),
            }
        }
        if !open.is_empty() {
            let others = Others { evidence, column, tally: &tally, options };
            others.settle(&open, &mut kinds.meanings, remarks)?;
        }
        kinds.tell(column, &tally, options, remarks);
        slips::warn(column, &tally, &kinds.meanings, options, remarks);
        Ok(kinds)
    }

    fn without_column(
        mapping: &Mapping<'a>,
        options: &Options,
        remarks: &mut Remarks,
    ) -> Result<Self, Invalid> {
        if !options.failure_values.is_empty() || !options.type_values.is_empty() {
            let cause = "found no column of event types; name it with --column type=HEADER";
            return Err(Invalid(cause.into()));
        }
        let closing_cost = mapping.of(Field::Cost).zip(mapping.closing_cost);
        if closing_cost.is_none() {
            remarks.notes.push("no column gives a type, so each row is a failure".into());
        }
        Ok(Self { closing_cost, ..Self::default() })
    }

    fn tell(&self, column: Column, tally: &Tally, options: &Options, remarks: &mut Remarks) {
        let values = tally.values().chain((tally.count("") > 0).then_some(""));
        let known = values.filter_map(|value| Some((value, *self.meanings.get(value)?)));
        let translated = known.filter(|(value, kind)| Kind::named(value) != Some(*kind));
        let pair = |(value, kind): (&str, Kind)| match value {
            "" => format!("none={}", kind.name()),
            _ => format!("{}={}", quoted(value), kind.name()),
        };
        let pairs: Vec<_> = translated.take(SHOWN).map(pair).collect();
        if !pairs.is_empty() {
            remarks.notes.push(format!("types: {}", pairs.join(", ")));
        }
        let has_kind = |kind| tally.values().any(|value| self.meanings.get(value) == Some(&kind));
        if (hints::sorts_work(column.name) == Some(hints::Sorting::Surely)
            || hints::tick(column.name).is_some())
            && chosen("", options).is_none()
            && (self.meanings.get(""), has_kind(Kind::Usage)) == (Some(&Kind::Failure), true)
            && has_kind(Kind::Failure)
        {
            remarks.warnings.push(format!(
                "{} is empty in {} rows, which count as failures; if they are none, add \
                 --type-value =usage",
                quoted(column.name),
                tally.count("")
            ));
        }
    }

    pub fn of(&self, row: Row) -> Result<Kind, Invalid> {
        let Some(column) = self.column else {
            let closes = self.closing_cost.is_some_and(|(costs, mark)| costs.text(row) == mark);
            return Ok(if closes { Kind::End } else { Kind::Failure });
        };
        let value = column.text(row);
        self.meanings.get(value).copied().ok_or_else(|| Invalid(unknown(value)))
    }
}

fn unknown(value: &str) -> String {
    if value.is_empty() {
        return "type is empty; say what that means, as in --type-value =usage".into();
    }
    format!(
        "type {} is not a known event; say what it means, as in --type-value {}=failure (or usage \
         for planned work, start, end, retire, renew)",
        quoted(value),
        argument(value)
    )
}

/// The meaning that an option or the word itself gives, whatever the rows show.
fn plain_meaning(value: &str, column: Column, tally: &Tally, options: &Options) -> Option<Kind> {
    let is_coded = !options.failure_values.is_empty();
    let word = match (
        hints::tick(column.name),
        values::ticked(value)
            .or((value.is_empty() && !tally.any(|v| values::ticked(v) == Some(false)))
                .then_some(false)),
    ) {
        (Some(tick @ (Tick::Planned | Tick::Unplanned)), Some(is_ticked)) if !is_coded => {
            Some(if is_ticked == (tick == Tick::Planned) { Kind::Usage } else { Kind::Failure })
        }
        _ if value.is_empty() => Some(Kind::Failure),
        // Beside T, F is "false".
        _ if value == "F" && tally.count("T") > 0 && tally.len() == 2 => None,
        _ => vocabulary::kind(value).or_else(|| of_work(value)),
    };
    let renewal = (!is_coded && vocabulary::is_renewal(value)).then_some(Kind::Renew);
    // Where a column holds stars, one in an option is one of them.
    let others =
        options.type_values.iter().find(|pair| pair.0 == OTHERS && tally.count(OTHERS) == 0);
    let names_failures =
        is_coded || options.type_values.iter().any(|p| p.1 == Kind::Failure && p.0 != OTHERS);
    chosen(value, options).or(renewal).or(match word {
        Some(Kind::Failure) if names_failures && others.is_some() => others.map(|pair| pair.1),
        Some(Kind::Failure) if is_coded => None,
        Some(Kind::Failure) if value.is_empty() => others.map(|pair| pair.1).or(word),
        None => others.map(|pair| pair.1),
        word => word,
    })
}

/// Planned work shows that its unit was in service, and how far it had run.
pub fn of_work(value: &str) -> Option<Kind> {
    values::work(value).map(|work| if work == Work::Planned { Kind::Usage } else { Kind::Failure })
}

/// The meaning that an option gives to a value.
pub fn chosen(value: &str, options: &Options) -> Option<Kind> {
    let is_same = |other: &str| match (number::code(value), number::code(other)) {
        (Some(a), Some(b)) => a == b,
        _ => {
            let sign = |text: &str| text.chars().next_back().filter(|c| "+-".contains(*c));
            value == other
                || (!fold(value).is_empty()
                    && fold(value) == fold(other)
                    && sign(value) == sign(other))
        }
    };
    let typed = options.type_values.iter().find(|(other, _)| is_same(other)).map(|pair| pair.1);
    typed.or(options.failure_values.iter().any(|other| is_same(other)).then_some(Kind::Failure))
}
