//! A sample of units with their rows, which shows how a column behaves within a unit.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::column::Column;
use super::conventions;
use super::date::{self, DateOrder};
use super::evidence::Verdict;
use super::grid::Row;
use super::number::{self, Decimal};
use super::options::Options;
use super::vocabulary::{self, is_absent};
use crate::event::Kind;

/// A sample of units, with all their rows, settles it for a long file.
const MOST_UNITS: usize = 2_000;
/// Of a unit's rows, where its first ones are evidence enough.
const MOST_ROWS: usize = 50;

#[derive(Debug, Default)]
pub struct Survey<'a> {
    /// Each unit's rows, in the file's order.
    pub units: Vec<Vec<Row<'a>>>,
    /// Rows from all over the file, since it may be in order of date, lot or site.
    pub rows: Vec<Row<'a>>,
}

/// How often a unit's later row has a value in a column, and how often it is another.
#[derive(Debug, Clone, Copy, Default)]
pub struct Constancy {
    pub repeats: usize,
    pub changes: usize,
}

impl Constancy {
    /// Whether at least this many rows show that the column describes the unit.
    pub fn is_shown_by(self, rows: usize) -> bool {
        self.changes == 0 && self.repeats >= rows
    }

    /// The same, but for a few slips.
    pub fn is_nearly_shown(self) -> bool {
        self.repeats >= 8 && 6 * self.changes <= self.repeats
    }
}

/// Where one value of a column stands in the histories of units.
#[derive(Debug, Clone, Copy, Default)]
pub struct Conduct {
    pub rows: usize,
    /// Those of them that no row precedes.
    pub first: usize,
    /// Those that no row follows, or a start.
    pub last: usize,
}

impl<'a> Survey<'a> {
    /// The cells of `naming` together tell a row's unit.
    pub fn new(naming: &[Column], rows: &[Row<'a>]) -> Self {
        let sample = spread(rows);
        let mut units: IndexMap<Vec<&str>, Vec<Row>, foldhash::fast::RandomState> = sample
            .iter()
            .map(|&row| (naming.iter().map(|c| c.text(row)).collect(), vec![]))
            .collect();
        let mut name = Vec::new();
        for &row in rows.iter().filter(|row| row.fault().is_none()) {
            name.clear();
            name.extend(naming.iter().map(|column| column.text(row)));
            if let Some(own) = units.get_mut(&name) {
                own.push(row);
            }
        }
        units.retain(|name, own| !own.is_empty() && name.last().is_none_or(|n| !n.is_empty()));
        Self { units: units.into_values().collect(), rows: sample }
    }

    /// Rows at one point of the `ruler`, such as an order's lines, are no evidence.
    pub fn constancy(&self, column: Column, ruler: Ruler) -> Constancy {
        let mut constancy = Constancy::default();
        for rows in &self.units {
            let filled = rows.iter().take(MOST_ROWS).filter(|&&row| !is_blank(column.text(row)));
            for (&a, &b) in filled.clone().zip(filled.skip(1)) {
                let is_change = column.text(a) != column.text(b);
                let is_apart = || matches!(ruler, Ruler::Lines) || ruler.at(a) != ruler.at(b);
                constancy.repeats += usize::from(is_change || is_apart());
                constancy.changes += usize::from(is_change);
            }
        }
        constancy
    }

    /// For each pair of a unit's rows that follow each other along `along`, the distance between
    /// them and their two values on `of`.
    pub fn steps(&self, along: Ruler, of: Ruler) -> Vec<(f64, f64, f64)> {
        let mut steps = Vec::new();
        for rows in &self.units {
            let read = |&row: &Row| along.at(row).zip(of.at(row));
            let mut points: Vec<_> = rows.iter().take(MOST_ROWS).filter_map(read).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let apart = points.windows(2).filter(|pair| pair[0].0 < pair[1].0);
            steps.extend(apart.map(|pair| (pair[1].0 - pair[0].0, pair[0].1, pair[1].1)));
        }
        steps
    }

    pub fn conduct(&self, column: Column, ruler: Ruler) -> HashMap<&'a str, Conduct> {
        let mut conduct: HashMap<_, Conduct> = HashMap::default();
        for rows in &self.units {
            let read = |&row: &Row<'a>| Some((ruler.at(row)?, column.text(row)));
            let mut points: Vec<_> = rows.iter().filter_map(read).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let ties: Vec<_> = points.chunk_by(|a, b| a.0 == b.0).collect();
            for (index, tied) in ties.iter().enumerate() {
                let is_start = |point: &(f64, &str)| {
                    point.1.len() > 4 && vocabulary::kind(point.1) == Some(Kind::Start)
                };
                let is_last = ties.get(index + 1).is_none_or(|next| next.iter().any(is_start));
                for &(_, value) in *tied {
                    let own = conduct.entry(value).or_default();
                    own.rows += 1;
                    own.first += usize::from(index == 0);
                    own.last += usize::from(is_last);
                }
            }
        }
        conduct
    }
}

/// Some rows from all over the file.
pub fn spread<'a>(rows: &[Row<'a>]) -> Vec<Row<'a>> {
    rows.iter().step_by(rows.len().div_ceil(MOST_UNITS).max(1)).copied().collect()
}

pub fn is_blank(text: &str) -> bool {
    text.is_empty() || is_absent(text)
}

/// Places rows on a line, well enough to judge a column before its conventions are settled.
#[derive(Debug, Clone, Copy)]
pub enum Ruler {
    Numbers(u32, Decimal),
    /// In days.
    Dates(u32, DateOrder),
    Lines,
}

impl Ruler {
    pub fn numbers(column: Column, sample: &[Row], options: &Options) -> Self {
        let decimal = options.decimal.unwrap_or(match conventions::weigh_marks(column, sample) {
            Verdict::Proven(decimal) | Verdict::Indifferent(decimal) => decimal,
            // Beside a bare 452, a 3.678 rises only as 3678. Without one, either mark keeps the order.
            Verdict::Ambiguous(cell) if cell.text.contains('.') && is_european(sample) => {
                Decimal::Comma
            }
            _ => Decimal::Point,
        });
        Self::Numbers(column.index, decimal)
    }

    /// `None` where nothing tells the day from the month.
    pub fn dates(column: Column, sample: &[Row], options: &Options) -> Option<Self> {
        let order = conventions::order_of_dates([column], sample, options).ok()?;
        Some(Self::Dates(column.index, order))
    }

    pub fn at(self, row: Row) -> Option<f64> {
        match self {
            Self::Numbers(index, decimal) => {
                number::parse(row.cell(index)?, decimal).filter(|number| number.is_finite())
            }
            Self::Dates(index, order) => {
                let moment = date::parse(row.cell(index)?.text, order)?.in_zone(None)?;
                Some(moment.as_second() as f64 / 86_400.0)
            }
            Self::Lines => Some(row.line() as f64),
        }
    }
}

fn is_european(sample: &[Row]) -> bool {
    sample.first().is_some_and(|row| *row.source() == super::grid::Source::Delimited(b';'))
}
