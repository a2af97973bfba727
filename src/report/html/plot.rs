//! A plot as inline SVG.
//!
//! Positions are percentages of the frame, so a plot fits any width while its text keeps its size.

use askama::Template;

use super::axis::Axis;
use crate::stats::fleet::thin;

const CURVE_STEPS: u8 = 80;
const MOST_PATH_POINTS: usize = 1_000;

pub type Point = [f64; 2];

/// What a layer shows. Each role has one look, which the style sheet gives it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Observed,
    Model,
    Flagged,
    Replace,
}

/// A point that can be pointed at.
pub struct Mark {
    pub at: Point,
    pub title: String,
    pub link: Option<String>,
}

struct Layer {
    role: Role,
    /// `line`, `area` or `dots`.
    shape: &'static str,
    /// For the legend, which leaves out a layer without one.
    name: String,
    path: String,
    marks: Vec<Mark>,
}

#[derive(Template)]
#[template(path = "report/html/plot.html")]
pub struct Plot {
    title: &'static str,
    /// How to read it.
    caption: String,
    /// What it shows, for a reader who cannot see it.
    summary: String,
    x: Axis,
    y: Axis,
    layers: Vec<Layer>,
}

impl Role {
    fn class(self) -> &'static str {
        match self {
            Self::Observed => "observed",
            Self::Model => "model",
            Self::Flagged => "flagged",
            Self::Replace => "replace",
        }
    }
}

impl Plot {
    pub(super) fn new(title: &'static str, x: Axis, y: Axis) -> Self {
        Self { title, caption: String::new(), summary: String::new(), x, y, layers: Vec::new() }
    }

    /// A plot with no layers, which says why.
    pub(super) fn absent(title: &'static str, why: &str) -> Self {
        Self::new(title, Axis::linear("", []), Axis::linear("", [])).described("", why)
    }

    pub(super) fn described(self, summary: &str, caption: &str) -> Self {
        Self { summary: summary.into(), caption: caption.into(), ..self }
    }

    pub(super) fn line(&mut self, role: Role, name: &str, points: &[Point]) {
        self.add(role, "line", name, self.path(points), Vec::new());
    }

    /// A function of x, across the frame wherever it has a value.
    pub(super) fn curve(&mut self, role: Role, name: &str, y_at: impl Fn(f64) -> Option<f64>) {
        let points: Vec<_> = across(self.x.ends()).filter_map(|x| Some([x, y_at(x)?])).collect();
        self.line(role, name, &points);
    }

    /// The area between two lines that both run from left to right.
    pub(super) fn band(&mut self, role: Role, name: &str, lower: &[Point], upper: &[Point]) {
        let back: Vec<_> = upper.iter().rev().copied().collect();
        let path = self.path(lower) + &self.path(&back).replacen('M', "L", 1);
        self.add(role, "area", name, path, Vec::new());
    }

    pub(super) fn dots(&mut self, role: Role, name: &str, points: &[Point]) {
        let mark = |&at| Mark { at, title: String::new(), link: None };
        self.marks(role, name, points.iter().map(mark));
    }

    pub(super) fn marks(&mut self, role: Role, name: &str, marks: impl Iterator<Item = Mark>) {
        let placed = marks.filter_map(|mark| {
            let at = self.place(mark.at)?;
            at.iter().all(|at| (0.0..=100.0).contains(at)).then_some(Mark { at, ..mark })
        });
        let placed = placed.collect();
        self.add(role, "dots", name, String::new(), placed);
    }

    fn add(&mut self, role: Role, shape: &'static str, name: &str, path: String, marks: Vec<Mark>) {
        if !(path.is_empty() && marks.is_empty()) {
            self.layers.push(Layer { role, shape, name: name.into(), path, marks });
        }
    }

    fn place(&self, [x, y]: Point) -> Option<Point> {
        Some([self.x.place(x)?, downward(self.y.place(y)?)])
    }

    fn path(&self, points: &[Point]) -> String {
        let kept = thin(points.len(), MOST_PATH_POINTS);
        let mut placed: Vec<_> = kept.filter_map(|index| self.place(points[index])).collect();
        placed.dedup();
        let pairs: Vec<_> = placed.iter().map(|[x, y]| format!("{x},{y}")).collect();
        if pairs.is_empty() { String::new() } else { format!("M{}", pairs.join(" ")) }
    }

    /// Each tick of the y axis, with its distance from the top.
    fn rows(&self) -> Vec<(f64, &str)> {
        self.y.ticks.iter().map(|tick| (downward(tick.at), tick.text.as_str())).collect()
    }
}

/// SVG measures from the top.
fn downward(percent: f64) -> f64 {
    ((100.0 - percent) * 100.0).round() / 100.0
}

/// Evenly spaced values from one end to the other.
pub(super) fn across([low, high]: [f64; 2]) -> impl Iterator<Item = f64> {
    (0..=CURVE_STEPS)
        .map(move |step| low + (high - low) * (f64::from(step) / f64::from(CURVE_STEPS)))
}

/// The corners of a function that keeps each value until the next point.
pub(super) fn steps(points: &[Point]) -> Vec<Point> {
    let corners = points.windows(2).flat_map(|pair| [[pair[1][0], pair[0][1]], pair[1]]);
    points.first().copied().into_iter().chain(corners).collect()
}
