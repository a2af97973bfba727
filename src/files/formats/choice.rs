//! Which sheets, and which files of an archive, are to be read.

use crate::event::draft::Invalid;
use crate::event::limits::quoted;
use crate::files::remarks::listed;

pub struct Choice<'a> {
    /// Each name that was asked for, and whether it has been met.
    wanted: Vec<(&'a str, bool)>,
    pub times_met: usize,
    /// Every name that has been met.
    offered: Vec<String>,
    /// The file of an archive that is being read.
    pub member: Option<Member>,
}

pub struct Member {
    pub path: String,
    /// Whether the file was chosen, with all that it holds.
    pub is_taken: bool,
}

impl<'a> Choice<'a> {
    pub fn new(wanted: &'a [String]) -> Self {
        let wanted = wanted.iter().map(|name| (name.as_str(), false)).collect();
        Self { wanted, times_met: 0, offered: Vec::new(), member: None }
    }

    /// The name of a sheet or a file, after that of the archive's file which holds it.
    pub fn path(&self, name: &str) -> String {
        self.member.as_ref().map_or_else(|| name.into(), |member| format!("{}/{name}", member.path))
    }

    /// Whether to read a sheet or a file. Either goes by its path or by any end of that.
    pub fn takes(&mut self, name: &str, is_visible: bool) -> bool {
        let path = self.path(name);
        let lower = path.to_lowercase();
        let mut is_named = false;
        for (wanted, is_met) in &mut self.wanted {
            let rest = lower.strip_suffix(&wanted.to_lowercase());
            let is_inside = self.member.is_some() || name.contains('/');
            if rest.is_some_and(|rest| rest.is_empty() || (is_inside && rest.ends_with('/'))) {
                (is_named, *is_met) = (true, true);
                self.times_met += 1;
            }
        }
        self.offered.push(path);
        let takes_all = self.wanted.is_empty() || self.member.as_ref().is_some_and(|m| m.is_taken);
        is_named || (is_visible && takes_all)
    }

    /// A file of one table has no names, and is read whatever was asked for.
    pub fn check(&self) -> Result<(), Invalid> {
        match self.wanted.iter().find(|(_, is_met)| !is_met) {
            Some((name, _)) if !self.offered.is_empty() => Err(Invalid(format!(
                "no sheet is named {}; there are {}",
                quoted(name),
                listed(&self.offered)
            ))),
            _ => Ok(()),
        }
    }
}
