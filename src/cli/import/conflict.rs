//! What a user is told of an earlier reading.

use std::collections::BTreeSet;

use super::earlier::Suspect;
use super::sending::Sending;
use crate::event::limits::quoted;
use crate::wording::counted;

const SHOWN: usize = 10;

/// The number of events, and the first of them by line.
pub fn listed(earlier: &[Suspect]) -> String {
    let mut all = Vec::from_iter(earlier);
    all.sort_by_key(|one| (one.line.unwrap_or(usize::MAX), &one.unit, one.key));
    let describe = |one: &&Suspect| {
        let line = one.line.map(|line| format!("line {line}: "));
        let facts = [
            one.age.map(|age| format!(", age {age}")),
            one.time.map(|time| format!(", time {time}")),
            one.cost.map(|cost| format!(", cost {cost}")),
        ];
        format!(
            "\n  {}{} of unit {} in fleet {}{}",
            line.unwrap_or_default(),
            one.kind.name(),
            quoted(&one.unit),
            quoted(&one.fleet),
            String::from_iter(facts.into_iter().flatten()),
        )
    };
    let shown: String = all.iter().take(SHOWN).map(describe).collect();
    let more = (all.len() > SHOWN).then(|| format!("\n  and {} more", all.len() - SHOWN));
    let events = counted(all.len() as f64, "event");
    format!("{events} from another reading of this file's rows:{shown}{}", more.unwrap_or_default())
}

pub fn refusal(earlier: &[Suspect], sending: &Sending) -> String {
    format!(
        "nothing was sent, as the daemon holds {}\nAdd --replace to withdraw those and store this \
         reading, or --keep-stored if they are other events{}",
        listed(earlier),
        lost_attributes(earlier, sending)
            .map(|note| format!("\nNote that {note}"))
            .unwrap_or_default()
    )
}

/// Names the attributes that the earlier reading gave and this one does not.
pub fn lost_attributes(earlier: &[Suspect], sending: &Sending) -> Option<String> {
    let names = earlier.iter().flat_map(|one| one.attributes.iter()).map(|(name, _)| name);
    let mut names: BTreeSet<&str> = names.collect();
    for event in sending.all() {
        event.attributes.iter().for_each(|(name, _)| _ = names.remove(name));
    }
    let names = Vec::from_iter(names.into_iter().take(SHOWN).map(quoted)).join(", ");
    (!names.is_empty()).then(|| {
        format!("their attributes {names} go with them, unless you import them with --attribute")
    })
}
