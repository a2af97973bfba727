//! What the words of a header hint at. A hint counts only where the column's values bear it out.

use super::words::Words;
use super::{LABELS, MACHINES, MEASURES, is_built_of};
use crate::files::options::Field;

const MORE_MACHINES: &str = "plate license licence rego reg registration equip eq veh equnr \
    hostname chassis tail wtg ci cmdb trailer forklift excavator tractor lift elevator rig \
    fahrzeug kennzeichen maschine anlage gerat equipement vehicule immatriculation maquina equipo \
    equipamento vehiculo veiculo matricula placa patente activo ativo veicolo targa macchina";
const MORE_LABELS: &str = "identifier ref key barcode fleet nummer numero n de du maintenance the";
const METER_STEMS: &str = "odomet mileage kilometerstand kmstand kilometra betriebsstunden \
    zahlerstand horometro horimetro hourmeter enginehours runhours runninghours operatinghours";
const METER_WORDS: &str = "odo meter smu smr hobbs counter";
/// Words that make a header about a meter something other than a reading of it.
const ABOUT_METERS: &str = "unit units uom type name date time void next due interval since \
    secondary id status warranty limit daily average avg per expiration estimated source life";
const PRESENT: &str = "current latest last present now today actual aktuell aktueller";
const FINAL: &str = "end final ending censor censoring censored observed";
const FIRST: &str = "start starting initial entry begin beginning opening purchase acquisition";
const DATE_WORDS: &str = "at on dt day data fecha since";
const DATE_STEMS: &str = "date datum time opened created creation reported completed closed \
    finish start begin occurred";

/// The field that a header hints at, with a rank among such hints: the lower, the surer.
pub fn field(header: &str) -> Option<(Field, u8)> {
    let words = Words::of(header);
    let of = |field, rank: Option<u8>| rank.map(|rank| (field, rank));
    (of(Field::Order, order(&words)))
        .or_else(|| of(Field::Unit, unit(&words)))
        .or_else(|| reading(&words).map(|field| (field, 0)))
        .or_else(|| of(Field::Retired, retirement(&words)))
        .or_else(|| of(Field::InService, entry_date(&words)))
        .or_else(|| of(Field::Time, names_date(header).then(|| event_date(header)).flatten()))
}

fn order(words: &Words) -> Option<u8> {
    let endings = "id no nr num number code ref nummer";
    let joined: String = words.iter().collect();
    let is = |stems| is_built_of(&joined, stems, endings);
    let orders = "workorder wo repairorder ro serviceorder maintenanceorder jobcard joborder \
        serviceentry aufnr auftrag auftrags arbeitsauftrag ordendetrabajo ordredetravail ot";
    let others = "order job ticket invoice incident case claim notification qmnum request work";
    if is(orders) { Some(0) } else { is(others).then_some(1) }
}

/// Whether the header is that of some number or code, as an order's may be.
pub fn names_number(header: &str) -> bool {
    Words::of(header).has("id no nr num number code ref reference nummer")
}

/// Whether the header has a word for a machine, among others.
pub fn mentions_machine(header: &str) -> bool {
    let is_machine = |word: &str| {
        [MACHINES, MORE_MACHINES, "object"].iter().any(|list| is_built_of(word, list, "s"))
    };
    let words = Words::of(header);
    words.iter().any(is_machine) && !words.has("type class status model make category group parent")
}

fn unit(words: &Words) -> Option<u8> {
    let is_named = words.has(MACHINES) || words.has(MORE_MACHINES);
    if is_named && words.are_all(&[MACHINES, MORE_MACHINES, LABELS, MORE_LABELS]) {
        return Some(0);
    }
    let is_place =
        words.is("functionallocation functionalloc functloc floc tplnr technischerplatz");
    let is_item = words.is("configurationitem itemname itemid fleetid fleetcode");
    (is_place || is_item).then_some(1 + u8::from(is_place))
}

/// Whether the header is a meter's, as "Odometer" is and "Hours" need not be.
pub fn names_meter(header: &str) -> bool {
    let words = Words::of(header);
    words.mentions(METER_STEMS) || words.has(METER_WORDS)
}

/// Whether the header's reading is of a unit that runs on.
pub fn names_present(header: &str) -> bool {
    let words = Words::of(header);
    !words.has(FINAL) && !words.is("tr endtime endage")
}

fn reading(words: &Words) -> Option<Field> {
    let is_meter = words.mentions(METER_STEMS) || words.has(METER_WORDS);
    let is_use = is_meter || words.has(MEASURES) || words.has("age reading");
    let is_reading = is_use && !words.has(ABOUT_METERS);
    match () {
        () if words.is("tstop stop time2 timetoevent eventage") => Some(Field::Age),
        () if words.is("tl tstart entry entryage entrytime lefttruncation") => {
            Some(Field::EntryAge)
        }
        () if words.is("tr endage censortime censoringtime followup") => Some(Field::EndAge),
        () if is_reading && words.has(FIRST) => Some(Field::EntryAge),
        () if is_reading && (words.has(PRESENT) || words.has(FINAL)) => {
            (!words.has("service pm repair")).then_some(Field::EndAge)
        }
        () if is_reading && (is_meter || words.has("at failure")) => Some(Field::Age),
        () => None,
    }
}

/// The field of a header such as "end_time", over numbers.
pub fn bound(header: &str) -> Option<Field> {
    let words = Words::of(header);
    (words.is("start starttime begin time1").then_some(Field::EntryAge))
        .or(words.is("end endtime").then_some(Field::EndAge))
        .or(words.is("stoptime").then_some(Field::Age))
}

fn retirement(words: &Words) -> Option<u8> {
    if words.has("value price cost reason expected planned estimated est") {
        return None;
    }
    let ends = "retire decommission outofservice endofservice deactivat withdraw stillleg";
    let sales = words.mentions("dispos scrap abgang") || words.has("sold sale");
    if words.mentions(ends) { Some(0) } else { sales.then_some(1) }
}

fn entry_date(words: &Words) -> Option<u8> {
    if words.has("value price cost by order vendor warranty expiry end meter months") {
        return None;
    }
    let entries = "inservice intoservice install commiss startup availableforuse putinuse \
        inbetriebnahme inbdt miseenservice firstregist erstzulassung operationstart activefrom";
    let purchases = "purchase acqui deliver anschaffung received bought";
    if words.mentions(entries) { Some(0) } else { words.mentions(purchases).then_some(1) }
}

pub fn names_date(header: &str) -> bool {
    let words = Words::of(header);
    words.mentions(DATE_STEMS) || words.has(DATE_WORDS)
}

pub fn names_date_outright(header: &str) -> bool {
    Words::of(header).mentions("date datum fecha timestamp")
}

/// How near a column's dates lie to the failure, the nearest first. Plans and edits have no rank.
pub fn event_date(header: &str) -> Option<u8> {
    let words = Words::of(header);
    let unrelated = "targ sched plan modif updat change expir warrant birth export print requir \
        expect estimat manufactur built statusdate";
    if words.mentions(unrelated) || words.has("due next last") {
        return None;
    }
    let ranks = [
        (5, words.mentions("complet close finish resolv posting invoice") || words.has("end out")),
        (0, words.mentions("fail malfunct breakdown fault occur incident outage ausfall storung")),
        (1, words.mentions("report request open notif raised logged issue meld")),
        (2, words.mentions("start begin")),
        (3, words.mentions("creat")),
    ];
    Some(ranks.into_iter().find(|rank| rank.1).map_or(4, |rank| rank.0))
}

/// How surely a header says that its column sorts orders by their kind of work.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sorting {
    Surely,
    Perhaps,
}

pub fn sorts_work(header: &str) -> Option<Sorting> {
    let words = Words::of(header);
    let work = "work order wo job maintenance maint service activity notification notifictn notif \
        task repair ticket request intervention mantenimiento manutencao";
    let sorts = "type typ tipo class category kind reason nature";
    let glued = "worktype wotype ordertype auart qmart auftragsart meldungsart wartungsart";
    match () {
        () if words.mentions("detect found discover") => None,
        () if words.is(glued) || (words.has(sorts) && words.has(work)) => Some(Sorting::Surely),
        () if words.has("asset equipment vehicle machine meter fuel part cost") => None,
        () => (words.has(sorts) || words.has("art")).then_some(Sorting::Perhaps),
    }
}

/// What a tick in a column says of its row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tick {
    Planned,
    Unplanned,
    /// The machine stopped. An order without the tick may be for a failure all the same.
    Breakdown,
    Cancelled,
}

pub fn tick(header: &str) -> Option<Tick> {
    let words = Words::of(header);
    let fillers = "is was flag ind indicator maintenance work order wo job y n yn";
    let is = |list| words.has(list) && words.are_all(&[list, fillers, "non not un"]);
    let is_denied = words.has("non not un");
    match () {
        () if is("planned scheduled preventive preventative pm ppm routine") => {
            Some(if is_denied { Tick::Unplanned } else { Tick::Planned })
        }
        () if is_denied => None,
        () if is("unplanned unscheduled corrective reactive") => Some(Tick::Unplanned),
        () if is("breakdown failure failed fault msaus ausfall") => Some(Tick::Breakdown),
        () => is("cancelled canceled void voided storniert").then_some(Tick::Cancelled),
    }
}

/// Whether the header may be that of an order's status.
pub fn names_status(header: &str) -> bool {
    let words = Words::of(header);
    let others = "contract warranty claim lease invoice payment part parts flight trip asset \
        equipment vehicle machine unit";
    (words.mentions("status") || words.has("state stage statut estado stato")) && !words.has(others)
}

/// Whether the header is one that statistics packages put over a censoring code.
pub fn names_censoring(header: &str) -> bool {
    let words = Words::of(header);
    words.mentions("cens") || words.is("c d status event delta indicator retirement value")
}

/// The optional field that a column could give, were it asked for.
pub fn extra(header: &str) -> Option<Field> {
    let words = Words::of(header);
    let is_cost = words.mentions("cost kosten") || words.has("amount cout costo custo");
    let is_other = words.has(
        "center centre type code unit labor labour part parts estimated \
        planned purchase category currency start end reason",
    );
    match () {
        () if is_other => None,
        () if words.mentions("downtime breakdowndur ausfalldauer") => Some(Field::DowntimeHours),
        () => (is_cost || words.is("total grandtotal")).then_some(Field::Cost),
    }
}
