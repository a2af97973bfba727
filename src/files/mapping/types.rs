//! Which column says what each row is. Without one every row is a failure, so none may go unnoticed.

use super::Candidate;
use super::candidates::{Chooser, MOST_JUDGED};
use crate::event::Kind;
use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::column::{Column, EventWords};
use crate::files::grid::{Cell, Form};
use crate::files::options::Field;
use crate::files::survey::Ruler;
use crate::files::tally::{MOST_TYPES, Tally};
use crate::files::vocabulary::hints::{self, Sorting, Tick};
use crate::files::vocabulary::values::{self, Work};
use crate::files::vocabulary::{self, Rank, Words};
use crate::files::{kinds, number};

/// So many units close their records with one value only by design.
const SURE_UNITS: usize = 5;

/// What speaks for a column, the strongest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    Events(EventWords, Rank),
    /// 0 and 1, under a header of types.
    Coded(Rank),
    /// Event words, under any header.
    Worded(EventWords),
    /// Planned and unplanned work.
    Work(Sorting),
    /// One of its values closes the record of each unit.
    Closing,
    /// Codes or ticks, under a header that sorts orders.
    Orders(Sorting),
    Header(Rank),
}

impl<'a> Chooser<'a, '_> {
    pub fn choose_types(&mut self) -> Result<(), Invalid> {
        if let Some(types) = self.mapping.of(Field::Type) {
            self.share_with_costs(types);
        }
        if !self.is_open(Field::Type) {
            return Ok(());
        }
        if self.mapping.is_native {
            self.take_first(Field::Type, &self.rivals(Field::Type))?;
        } else {
            self.rivals(Field::Type).into_iter().for_each(|c| self.judge_states(c));
            self.take_best_claim()?;
        }
        if self.is_open(Field::Type) && !self.mapping.is_native {
            self.look_for_closing_cost()?;
        }
        if self.is_open(Field::Type) && self.mapping.closing_cost.is_none() {
            self.warn_of_flags();
        }
        Ok(())
    }

    /// SAS marks an end by a cost of -1.
    fn share_with_costs(&mut self, types: Column<'a>) {
        let is_cost = vocabulary::field(types.name).is_some_and(|(field, _)| field == Field::Cost);
        let has_default = self.options.type_values.iter().any(|(value, _)| value == kinds::OTHERS);
        if is_cost && has_default && self.is_open(Field::Cost) {
            self.mapping.take(Field::Cost, types);
        }
    }

    fn holds_chosen(&self, tally: &Tally) -> bool {
        tally.any(|value| kinds::chosen(value, self.options).is_some())
    }

    /// A column headed "Status" or "Type" is often about the order, or about the machine.
    fn judge_states(&mut self, candidate: Candidate<'a>) {
        let column = candidate.column;
        let Some(tally) = Tally::of(column, self.rows, MOST_TYPES) else { return };
        let kind = |value: &str| vocabulary::kind(value).or(kinds::of_work(value));
        if self.holds_chosen(&tally) || tally.any(|value| kind(value) == Some(Kind::Failure)) {
            return;
        }
        let constancy = self.survey.constancy(column, self.ruler);
        let is_word = |value: &str| kind(value).is_none() && !vocabulary::is_code(value);
        let is_state = |value: &str| values::is_unit_state(value) || values::is_gone(value);
        let is_filled = tally.count("") == 0;
        if constancy.is_shown_by(1) && tally.half(is_state) && (is_filled || constancy.repeats > 1)
        {
            self.pass_over(candidate, "it is the same in all of a unit's rows: the unit's status");
            self.mapping.unit_state = Some(column);
        } else if tally.half(values::is_order_state)
            && tally.any(|value| values::is_order_state(value) && is_word(value))
            && !tally.any(|value| kind(value) == Some(Kind::End))
        {
            self.pass_over(candidate, "it holds the states of orders");
        } else if constancy.is_shown_by(8)
            && tally.values().count() > 1
            && tally.all(|value| is_word(value) && !values::is_abbreviation(value))
        {
            self.pass_over(
                candidate,
                "it is the same in all of a unit's rows: it describes the unit",
            );
        }
    }

    fn take_best_claim(&mut self) -> Result<(), Invalid> {
        let named = self.named_rivals(Field::Type);
        let is_judged = |column: &Column| self.mapping.reasons.iter().any(|r| r.0 == column.index);
        let others = self.mapping.unread().filter(|c| !is_judged(c)).take(MOST_JUDGED);
        let others = others.filter(|column| named.iter().all(|c| c.column != *column));
        let mut claims: Vec<_> = (named.iter().map(|c| (c.column, Some(c.rank))))
            .chain(others.map(|column| (column, None)))
            .filter_map(|(column, rank)| Some((self.claim(column, rank)?, column)))
            .collect();
        claims.sort_by_key(|(claim, _)| *claim);
        // "Action" says what was done on an order, and its type why.
        let is_action = |((_, claim), column): &((bool, Claim), Column)| {
            let has_bounds =
                |cell: Cell| vocabulary::kind(cell.text).is_some_and(Kind::is_boundary);
            matches!(claim, Claim::Events(_, Rank::Possible) | Claim::Worded(_))
                && hints::sorts_work(column.name) != Some(Sorting::Surely)
                && !column.first_values(self.rows).any(has_bounds)
        };
        let sorts_work = |((_, claim), column): &((bool, Claim), Column)| {
            matches!(claim, Claim::Work(_) | Claim::Worded(_))
                && hints::sorts_work(column.name) == Some(Sorting::Surely)
        };
        if claims.first().is_some_and(|first| first.0.0) && claims.iter().any(sorts_work) {
            claims.retain(|claim| !is_action(claim));
        }
        let Some(&(best, column)) = claims.first() else { return Ok(()) };
        let tied: Vec<_> = claims.iter().filter(|c| c.0 == best).map(|c| c.1).collect();
        let why = match best.1 {
            Claim::Events(..) | Claim::Coded(_) | Claim::Header(_) => {
                if tied.len() > 1 {
                    self.ask_which(Field::Type, &tied)?;
                }
                None
            }
            Claim::Worded(_) => Some("it holds words for events"),
            Claim::Work(_) => Some("it tells planned work from repairs"),
            Claim::Closing => Some("one of its values closes each unit's record"),
            Claim::Orders(_) => Some("its header says that it sorts the orders"),
        };
        self.mapping.take(Field::Type, column);
        why.into_iter().for_each(|why| self.mapping.explain(column, why));
        Ok(())
    }

    /// The claim, after whether the column lacks the values that options name.
    fn claim(&self, column: Column<'a>, rank: Option<Rank>) -> Option<(bool, Claim)> {
        // Formulas with no value are stopped at, and must not lose to a lesser column first.
        let is_unknown = column.holds(self.rows, |cell| cell.form == Form::Formula);
        let words = if is_unknown && rank.is_some() {
            EventWords::All
        } else {
            column.event_words(self.rows)
        };
        let tally = Tally::of(column, self.rows, MOST_TYPES);
        let is_named = tally.as_ref().is_some_and(|tally| self.holds_chosen(tally));
        let by_values = || self.claim_by_values(column, tally.as_ref()?, is_named);
        let is_end =
            |cell: Cell| cell.text.len() > 1 && vocabulary::kind(cell.text) == Some(Kind::End);
        let has_ends = || column.first_values(self.rows).any(is_end);
        let claim = match rank {
            Some(rank) if words != EventWords::Few => Claim::Events(words, rank),
            Some(rank) if tally.as_ref().is_some_and(|t| t.all(vocabulary::is_code)) => {
                Claim::Coded(rank)
            }
            Some(rank) => by_values().unwrap_or(Claim::Header(rank)),
            None if hints::describes_failures(column.name) && !is_named && !has_ends() => {
                return None;
            }
            None if words != EventWords::Few => Claim::Worded(words),
            None => by_values()?,
        };
        Some((!is_named, claim))
    }

    fn claim_by_values(&self, column: Column, tally: &Tally, is_named: bool) -> Option<Claim> {
        let (sorting, tick) = (hints::sorts_work(column.name), hints::tick(column.name));
        let is_ticked = tally.all(|value| values::ticked(value).is_some()) && tally.len() > 1;
        let is_planned = |value: &str| values::work(value) == Some(Work::Planned);
        let words = Words::of(column.name);
        let is_plain = tally.all(|value| values::work(value).is_some())
            && tally.any(|value| values::work(value) == Some(Work::Unplanned))
            && !words.mentions("detect found discover");
        // PM may be the afternoon.
        let is_outright = tally.any(values::is_surely_planned) && tally.count("AM") == 0;
        let sorts_work = match sorting {
            _ if hints::names_status(column.name) && !is_plain => false,
            Some(Sorting::Surely) => is_outright || (is_plain && tally.any(is_planned)),
            Some(Sorting::Perhaps) => is_outright,
            None => {
                is_outright && is_plain && !words.mentions("priority urgency severity critical")
            }
        };
        let is_code = |value: &str| {
            values::is_abbreviation(value)
                || (values::suggests_planned(value)
                    && (!is_planned(value) || Words::of(value).mentions("inspe")))
        };
        // Each unit's last order is the one that is still open.
        let may_close = hints::names_censoring(column.name)
            || (matches!(self.ruler, Ruler::Numbers(..)) && !values::is_order_state(column.name));
        match (sorting, tick) {
            (_, Some(Tick::Planned | Tick::Unplanned)) if is_ticked => {
                Some(Claim::Work(Sorting::Surely))
            }
            _ if sorts_work => Some(Claim::Work(sorting.unwrap_or(Sorting::Perhaps))),
            _ if may_close && self.closing_value(column, tally).is_some() => Some(Claim::Closing),
            (_, Some(Tick::Breakdown)) if is_ticked => Some(Claim::Orders(Sorting::Surely)),
            (Some(sorting), _) if is_named => Some(Claim::Orders(sorting)),
            (Some(Sorting::Surely), _)
                if tally.values().count() > 1
                    && tally.any(is_code)
                    && !tally.all(values::suggests_failure) =>
            {
                Some(Claim::Orders(Sorting::Surely))
            }
            _ if is_named && hints::names_censoring(column.name) => Some(Claim::Closing),
            // A number that an option names may stand in any column, but a word does not.
            _ => {
                let is_word =
                    |v: &str| !vocabulary::is_code(v) && kinds::chosen(v, self.options).is_some();
                tally.any(is_word).then_some(Claim::Header(Rank::Hint(0)))
            }
        }
    }

    /// Of a column's two or three values, the one that nearly every unit has in its last row alone.
    fn closing_value<'t>(&self, column: Column, tally: &Tally<'t>) -> Option<&'t str> {
        let units = self.survey.units.len();
        if !(2..=3).contains(&tally.len()) || units < 3 || !tally.all(vocabulary::is_code) {
            return None;
        }
        let conduct = self.survey.conduct(column, self.ruler);
        tally.values().find(|value| {
            conduct.get(value).is_some_and(|own| {
                own.last == own.rows && 10 * own.last >= 9 * units && own.first + 3 <= own.rows
            })
        })
    }

    /// JMP ends a unit's record with a cost of 0, and SAS with one of -1.
    fn look_for_closing_cost(&mut self) -> Result<(), Invalid> {
        let Some(costs) = self.mapping.of(Field::Cost) else { return Ok(()) };
        let units = self.survey.units.len();
        if units < 2 || !matches!(self.ruler, Ruler::Numbers(..)) {
            return Ok(());
        }
        let conduct = self.survey.conduct(costs, self.ruler);
        let closing = conduct.iter().find(|(value, own)| {
            matches!(number::code(value), Some(0.0 | -1.0))
                && own.last == own.rows
                && own.last >= 2
                && 2 * own.last > units
                && own.first < own.rows
        });
        let Some((&value, own)) = closing else { return Ok(()) };
        let (name, count) = (quoted(costs.name), own.last);
        let seen = format!(
            "{name} is {value} in the last row of {count} of {units} units, and in no other"
        );
        if own.last == units && units >= SURE_UNITS {
            self.remarks.warnings.push(format!(
                "{seen}, so those rows are read as ends, as JMP and SAS mean them; if they are \
                 failures, add --column type="
            ));
        } else {
            self.remarks.ask(format!(
                "{seen}; if those rows are ends, as in JMP and SAS, add {} --type-value={value}=end \
                 --type-value '*=failure', and if they are failures, --column type=",
                self.option(Field::Type, costs)
            ))?;
        }
        self.mapping.closing_cost = Some(value);
        Ok(())
    }

    fn warn_of_flags(&mut self) {
        let rows = self.rows;
        let is_flag = |text: &str| {
            text.parse().map_or(vocabulary::is_code(text), |n: f64| n.abs() == 1.0 || n == 0.0)
        };
        let is_free = |column: &Column| {
            self.mapping.unit_state != Some(*column)
                && hints::tick(column.name) != Some(Tick::Cancelled)
                && self.mapping.reasons.iter().all(|reason| reason.0 != column.index)
        };
        let may_hold_types = |column: &Column| {
            column.holds(rows, |cell| is_flag(cell.text)) || column.names_other_events(rows)
        };
        let spare = self.mapping.unread().filter(is_free).take(MOST_JUDGED);
        let worded = spare.clone().find(|column| column.event_words(rows) != EventWords::Few);
        let suspect = worded.or_else(move || spare.clone().find(may_hold_types));
        if let Some(column) = suspect {
            self.warn_unread(column, Field::Type);
        }
    }
}
