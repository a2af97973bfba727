//! Settles a column's convention, such as its decimal mark, from the cells that fit only one.

use super::grid::Place;
use crate::event::limits::quoted;

/// A cell that is shown to the user as the reason for a doubt.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Witness<'a> {
    pub place: Place<'a>,
    pub text: &'a str,
}

impl std::fmt::Display for Witness<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} on {}", quoted(self.text), self.place)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict<'a, C> {
    /// No other convention reads every cell.
    Proven(C),
    /// Several conventions read every cell, and alike. This is one of them.
    Indifferent(C),
    /// The conventions that read every cell differ on this one.
    Ambiguous(Witness<'a>),
    /// No convention reads both of these.
    Mixed(Witness<'a>, Witness<'a>),
}

/// Weighs cells that come with their reading under each convention. A cell that has none is no
/// evidence; it is reported with its row.
pub fn weigh<'a, C: Copy, T: PartialEq, const N: usize>(
    conventions: [C; N],
    cells: impl Iterator<Item = (Witness<'a>, [Option<T>; N])>,
) -> Verdict<'a, C> {
    let mut ruled_out: [Option<Witness>; N] = [None; N];
    let mut differ: [[Option<Witness>; N]; N] = [[None; N]; N];
    for (witness, readings) in cells {
        let Some(fitting) = readings.iter().position(Option::is_some) else { continue };
        for (a, reading) in readings.iter().enumerate() {
            if reading.is_none() {
                ruled_out[a].get_or_insert(witness);
            }
            for b in (0..a).filter(|&b| readings[b] != *reading) {
                differ[b][a].get_or_insert(witness);
            }
        }
        if let Some(earlier) = ruled_out[fitting].filter(|_| ruled_out.iter().all(Option::is_some))
        {
            return Verdict::Mixed(earlier, witness);
        }
    }
    let mut standing = (0..N).filter(|&index| ruled_out[index].is_none());
    let first = standing.next().unwrap_or(0);
    if standing.clone().next().is_none() {
        return Verdict::Proven(conventions[first]);
    }
    let doubt = standing.find_map(|other| differ[first][other]);
    doubt.map_or(Verdict::Indifferent(conventions[first]), Verdict::Ambiguous)
}
