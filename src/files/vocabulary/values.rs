//! What maintenance systems write in their columns of types and statuses.

use super::words::Words;
use super::{fold, is_among};

const PLANNED: &str = "planned scheduled preventive preventative predictive pm ppm pdm routine \
    periodic inspection inspections calibration lubrication statutory vorbeugend preventief geplant wartung inspektion \
    preventif preventivo preventiva programado programada programmata planifie";
const UNPLANNED: &str = "unplanned unscheduled nonscheduled nonroutine corrective reactive \
    emergency breakdown breakdowns failure fault repair repairs malfunction forced ungeplant \
    storung reparatur instandsetzung korrektiv correctief storing correctif curatif curative panne correctivo correctiva corretiva \
    corretivo correttiva averia guasto";
/// Words that may stand beside those without changing their sense.
const FILLERS: &str = "maintenance maint work order job service servicing task outage call visit \
    annual monthly weekly daily quarterly yearly safety general mantenimiento manutencao \
    manutenzione";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Work {
    Planned,
    Unplanned,
}

/// The kind of work that a value plainly names. "Planned repair" names neither.
pub fn work(value: &str) -> Option<Work> {
    let words = Words::of(value);
    // A code may stand before its text, as in "PM02 Preventive".
    let is_code = |word: &str| word.len() <= 4 && word.contains(|c: char| c.is_ascii_digit());
    let (mut found, mut is_denied) = (None, false);
    for word in words.iter().filter(|word| !is_code(word) && !is_among(word, FILLERS)) {
        let own = match word {
            "non" | "not" | "un" | "no" => {
                is_denied = true;
                continue;
            }
            _ if is_among(word, PLANNED) && is_denied => Work::Unplanned,
            _ if is_among(word, PLANNED) => Work::Planned,
            _ if is_among(word, UNPLANNED) && !is_denied => Work::Unplanned,
            "cm" | "em" if words.iter().len() > 1 => continue,
            _ => return None,
        };
        is_denied = false;
        if *found.get_or_insert(own) != own {
            return None;
        }
    }
    found
}

/// Whether a value says outright that work was planned. "Routine" may be a repair's priority, and
/// "Lubrication" its cause.
pub fn is_surely_planned(value: &str) -> bool {
    let unsure =
        "routine periodic inspection inspections inspektion calibration lubrication statutory";
    let words = Words::of(value);
    work(value) == Some(Work::Planned)
        && words.iter().any(|w| is_among(w, PLANNED) && !is_among(w, unsure))
}

/// Whether some word of a text suggests planned work, as in "500 h service".
pub fn suggests_planned(text: &str) -> bool {
    let words = Words::of(text);
    let chores = "oilchange tirerotation tyrerotation hourservice annualservice fullservice";
    let is_chore = words.mentions(chores) || words.is("service servicing maintenance upgrade");
    let is_denied = words.has("non not un failed");
    (words.has(PLANNED) || is_chore) && !is_denied && !text.contains(':')
}

/// Whether a code usually stands for a failure. Sites define their own, so it is only proposed.
pub fn suggests_failure(value: &str) -> bool {
    let codes = "cm em bd brk brkd bkdn cor corr rep emer emerg pm01 m2 x";
    is_among(&fold(value), codes)
}

/// Whether a value is an abbreviation or a number, such as CM, PM01 or 20.
pub fn is_abbreviation(value: &str) -> bool {
    value.len() <= 6 && !value.contains(char::is_lowercase) && value.is_ascii()
}

/// Whether a value is a tick, or the lack of one.
pub fn ticked(value: &str) -> Option<bool> {
    let is = |words: &str| words.split(' ').any(|word| word.eq_ignore_ascii_case(value));
    match () {
        () if is("x y yes true t 1 1.0 ja oui si wahr ✓ ✔") => Some(true),
        () => is("n no false f 0 0.0 nein non falsch").then_some(false),
    }
}

pub fn is_cancelled(value: &str) -> bool {
    let words = Words::of(value);
    let cancelled = "cancelled canceled cancel can canc cncl void voided duplicate deleted \
        storniert abgebrochen annule annulee cancelado cancelada annullato";
    // A reason or a system's prefix, as in ORA_CANCELED, may stand beside a whole word.
    let is_spelled = words.has("cancelled canceled") && !words.has("not non partly partially");
    is_spelled
        || words.has(cancelled) && words.are_all(&[cancelled, "closed order work wo by user as"])
}

/// Whether a status may mean that nothing failed.
pub fn suggests_cancelled(value: &str) -> bool {
    let words = Words::of(value);
    words.has("rejected declined denied dlfl ncmp skipped invalid abandoned")
        || words.mentions("nofault notrequired notdone notcomplete incomplete cancel")
        || is_cancelled(value)
}

/// Whether a value says how far an order has come.
pub fn is_order_state(value: &str) -> bool {
    let words = Words::of(value);
    let states = "open opened close closed complete completed comp done finished resolved new \
        pending draft hold onhold waiting progress inprogress inprg appr approved wappr wmatl wsch \
        assigned released unreleased rel crtd teco clsd cnf noco nopr osno requested submitted scheduled \
        planned created started ended running invoiced posted paid overdue offen erledigt \
        abgeschlossen termine cloture abierta cerrada cerrado";
    words.has(states) && words.iter().len() <= 8 && !words.has("maintenance inspection repair")
        || suggests_cancelled(value)
}

/// Whether a value says that a unit is in the fleet.
pub fn is_unit_state(value: &str) -> bool {
    Words::of(value)
        .is("active inactive inservice outofservice operating operational running available inuse \
         deployed inshop idle spare standby notready online offline ok alive working survived")
}

/// Whether a value says that a unit has left the fleet.
pub fn is_gone(value: &str) -> bool {
    Words::of(value).is("inactive retired scrapped sold decommissioned disposed writtenoff totaled")
}

/// The hours in a measure of time.
pub fn hours_in(measure: &str) -> Option<f64> {
    let measures = [
        (1.0 / 3600.0, "s sec secs second seconds"),
        (1.0 / 60.0, "min mins minute minutes minuten minutos"),
        (1.0, "h hr hrs hour hours std stunden"),
        (24.0, "d day days tage"),
    ];
    let measure = fold(measure);
    measures.into_iter().find(|(_, words)| is_among(&measure, words)).map(|(hours, _)| hours)
}

/// Whether a value is a measure of use.
pub fn is_measure_of_use(value: &str) -> bool {
    let measures = "km kms kilometers kilometres mi mile miles h hr hrs hour hours cycles";
    is_among(&fold(value), measures)
}

/// Whether a value is a unit of measure, and so no machine.
pub fn is_measure(value: &str) -> bool {
    let others = "ea each pc pcs piece pieces st stk l ltr gal qt kg lb m ft set box unit units";
    is_measure_of_use(value) || hours_in(value).is_some() || is_among(&fold(value), others)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_is_named_only_where_every_word_agrees() {
        let planned = ["Planned", "Preventative Maintenance", "PM02 - Preventive", "Wartung"];
        let unplanned = ["Non-Scheduled", "not planned", "Unplanned repair", "CM - Corrective"];
        let neither = ["Planned repair", "No fault", "Service", "CM", "PM01", "Failed inspection"];
        assert_eq!(planned.map(work), [Some(Work::Planned); 4]);
        assert_eq!(unplanned.map(work), [Some(Work::Unplanned); 4]);
        assert_eq!(neither.map(work), [None; 6]);
    }
}
