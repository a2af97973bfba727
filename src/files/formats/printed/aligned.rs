//! Columns of fixed width, found from the places that are blank in every line.

use std::ops::Range;

use super::lines;
use crate::event::limits;

pub struct Aligned {
    /// Where each column but the first begins.
    starts: Vec<usize>,
    has_row_names: bool,
    /// Whether two spaces or more part all the columns.
    pub has_wide_gaps: bool,
}

/// What the rows have at one place.
#[derive(Clone, Copy, Default)]
struct Place {
    filled: usize,
    /// In how many rows a word ends just before it and another begins just after it.
    lone_spaces: usize,
}

/// A stretch between gaps.
struct Band {
    span: Range<usize>,
    /// Where the header has text in it.
    name: Option<Range<usize>>,
    has_values: bool,
}

struct Survey {
    header: Vec<char>,
    places: Vec<Place>,
    rows: usize,
}

impl Aligned {
    pub fn find<'a>(
        header: &str,
        rows: impl Iterator<Item = &'a str> + Clone,
        is_name: &dyn Fn(&str) -> bool,
    ) -> Option<Self> {
        let survey = Survey::of(header, rows.clone())?;
        let mut bands = survey.bands();
        // R and pandas number the rows under no header.
        let first = bands.first()?;
        let is_number = |row: &str| {
            let mut name = row.chars().take(first.span.end);
            name.clone().any(|c| c != ' ') && name.all(|c| matches!(c, '0'..='9' | ':' | ' '))
        };
        let has_row_names = first.name.is_none() && rows.clone().all(is_number);
        let row_names = has_row_names.then(|| bands.remove(0));
        let bands = survey.columns(bands, is_name).filter(|bands| bands.len() > 1)?;
        let has_wide_gaps = bands.windows(2).all(|pair| pair[1].span.start - pair[0].span.end > 1);
        let starts = row_names.iter().chain(&bands).skip(1).map(|band| band.span.start).collect();
        let aligned = Self { starts, has_row_names, has_wide_gaps };
        // Two columns that overlap somewhere show as one with a run of spaces inside. Free text in
        // the last column may have such a run too, but not in most rows.
        let (mut cells, mut loose_rows) = (Vec::new(), 0);
        let is_loose = |cell: &&str| cell.trim().contains("  ");
        for row in rows {
            aligned.split(row, &mut cells);
            let (others, last) = cells.split_at(cells.len().min(bands.len() - 1));
            loose_rows += usize::from(last.iter().any(is_loose));
            if others.iter().any(is_loose) {
                return None;
            }
        }
        aligned.split(header, &mut cells);
        (!cells.iter().any(is_loose) && 4 * loose_rows <= survey.rows).then_some(aligned)
    }

    pub fn split<'a>(&self, text: &'a str, cells: &mut Vec<&'a str>) {
        lines::cut(text, &self.starts, cells);
        if self.has_row_names {
            cells.remove(0);
        }
    }
}

impl Survey {
    fn of<'a>(header: &str, rows: impl Iterator<Item = &'a str>) -> Option<Self> {
        let header: Vec<_> = header.chars().collect();
        let mut survey = Self { places: vec![Place::default(); header.len()], header, rows: 0 };
        for row in rows {
            if row.len() > limits::EVENT_BYTES || row.contains('\t') {
                return None;
            }
            survey.rows += 1;
            survey.places.resize(survey.places.len().max(row.len()), Place::default());
            let mut last = None;
            for (place, _) in row.chars().enumerate().filter(|&(_, letter)| letter != ' ') {
                survey.places[place].filled += 1;
                if last.replace(place).is_some_and(|last| last + 2 == place) {
                    survey.places[place - 1].lone_spaces += 1;
                }
            }
        }
        Some(survey)
    }

    fn bands(&self) -> Vec<Band> {
        let mut bands: Vec<Band> = Vec::new();
        for (index, place) in self.places.iter().enumerate() {
            let is_named = self.header.get(index).is_some_and(|&letter| letter != ' ');
            if is_named || place.filled > 0 {
                let (span, has_values) = (index..index + 1, place.filled > 0);
                let band = Band { name: is_named.then(|| span.clone()), span, has_values };
                match bands.last_mut() {
                    Some(last) if last.span.end == index => last.join(band),
                    _ => bands.push(band),
                }
            }
        }
        bands
    }

    /// Joins the bands that are parts of one column, such as a date and its time, if that is sure.
    fn columns(&self, bands: Vec<Band>, is_name: &dyn Fn(&str) -> bool) -> Option<Vec<Band>> {
        // R and pandas set every column flush right, and then what has no name belongs to its right.
        let is_flush_right = bands.last()?.name.is_some()
            && bands.iter().all(|band| {
                let ends_with = |name: &Range<usize>| name.end == band.span.end;
                band.name
                    .as_ref()
                    .is_none_or(|name| ends_with(name) && self.is_fullest(band, name.end - 1))
            });
        let (mut columns, mut bands) = (Vec::<Band>::new(), bands.into_iter().peekable());
        while let Some(mut band) = bands.next() {
            let touches = |left: &Band, right: &Band| left.span.end + 1 == right.span.start;
            let one_name = |left: &Band, right: &Band| {
                left.name
                    .as_ref()
                    .zip(right.name.as_ref())
                    .is_some_and(|(a, b)| a.end + 1 == b.start)
            };
            loop {
                let (left, right) = (columns.last(), bands.peek());
                let fits: &dyn Fn(&Band, &Band) -> bool = match (&band.name, band.has_values) {
                    (None, _) => &touches,
                    (Some(_), false) => &one_name,
                    (Some(_), true) => {
                        &|left, right| one_name(left, right) && self.is_one(left, right, is_name)
                    }
                };
                let to_left = left.is_some_and(|left| fits(left, &band));
                let to_right = right.is_some_and(|right| fits(&band, right));
                let goes_right = match (to_left, to_right) {
                    (true, true) if band.name.is_some() && band.has_values => false,
                    (true, true) if is_flush_right => true,
                    (true, true) if left.is_some_and(|left| self.is_flush_left(left)) => false,
                    (true, true) => return None,
                    (_, to_right) => to_right,
                };
                match (goes_right.then(|| bands.next()).flatten(), columns.last_mut()) {
                    (Some(right), _) => band.join(right),
                    (None, Some(left)) if to_left => break left.join(band),
                    // Values under no name may belong to either neighbour, unless they come first.
                    (None, Some(_)) if band.name.is_none() => return None,
                    (None, _) => break columns.push(band),
                }
            }
        }
        Some(columns)
    }

    /// Whether no place in a band is filled more often than this one.
    fn is_fullest(&self, band: &Band, place: usize) -> bool {
        let mut others = self.places[band.span.clone()].iter().take(256);
        others.all(|other| other.filled <= self.places[place].filled)
    }

    fn is_flush_left(&self, band: &Band) -> bool {
        let start = band.span.start;
        band.name.as_ref().is_some_and(|name| name.start == start) && self.is_fullest(band, start)
    }

    /// Whether the space in a name such as "Unit name" falls on that in every "Pump 12".
    fn is_one(&self, left: &Band, right: &Band, is_name: &dyn Fn(&str) -> bool) -> bool {
        let Some((first, last)) = left.name.as_ref().zip(right.name.as_ref()) else { return false };
        self.places[left.span.end].lone_spaces == self.places[right.span.start].filled
            && last.end - first.start < 200
            && is_name(&self.header[first.start..last.end].iter().collect::<String>())
    }
}

impl Band {
    fn join(&mut self, right: Self) {
        self.span.end = right.span.end;
        self.has_values |= right.has_values;
        self.name = match (self.name.take(), right.name) {
            (Some(left), Some(right)) => Some(left.start..right.end),
            (left, right) => left.or(right),
        };
    }
}
