//! What the words of a header hint at. A hint counts only where the column's values bear it out.

use super::words::Words;
use super::{LABELS, MACHINES, MEASURES, is_among, is_built_of};
use crate::files::options::Field;

const MORE_MACHINES: &str = "plate license licence rego reg registration equip eq veh equnr \
    hostname chassis tail wtg ci cmdb trailer forklift excavator tractor lift elevator rig \
    fahrzeug kennzeichen maschine anlage gerat equipement vehicule immatriculation maquina equipo \
    equipamento vehiculo veiculo matricula placa patente activo ativo veicolo targa macchina";
const MORE_LABELS: &str = "identifier ref key barcode fleet nummer numero n de du maintenance the";
const METER_STEMS: &str = "odomet mileage kilometerstand kmstand kilometra betriebsstunden \
    zahlerstand horometro horimetro hourmeter enginehours runhours runninghours operatinghours";
const METER_WORDS: &str = "odo meter smu smr hobbs counter";
/// Any other word makes a header something else than the unit's reading, as "lease" or "unit" does.
const BESIDE_METERS: &str = "age reading value val primary total cumulative known at of in the \
    failure repair service event work order wo evt entry";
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
        serviceentry aufnr auftrag auftrags arbeitsauftrag ordendetrabajo ordredetravail";
    let others = "order job ticket invoice incident case claim notification qmnum request work ot";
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
    words.iter().any(is_machine)
        && !words.has("type class status model make category group parent cost price amount hours")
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
    let is_plain = |word: &str| {
        [BESIDE_METERS, METER_WORDS, MEASURES, MACHINES, PRESENT, FINAL, FIRST, "mi h kms 1"]
            .iter()
            .any(|list| is_among(word, list) && word != "unit")
            || METER_STEMS.split(' ').any(|stem| word.contains(stem))
            || is_among(word, "run running operating hour")
    };
    let is_reading = is_use && words.iter().all(is_plain);
    match () {
        () if words.is("tstop stop time2 timetoevent eventage") => Some(Field::Age),
        () if words.is("tl tstart entry entryage entrytime lefttruncation") => {
            Some(Field::EntryAge)
        }
        () if words.is("tr endage censortime censoringtime followup") => Some(Field::EndAge),
        () if is_reading && words.has(FIRST) => Some(Field::EntryAge),
        () if is_reading && (words.has(PRESENT) || words.has(FINAL)) => {
            (!words.has("service repair failure")).then_some(Field::EndAge)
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
    // "Part scrapped on" and "Last out of service" are about something else.
    let fillers = "date dt on at of the is obj year from asset equipment vehicle machine unit";
    let core: String = words.iter().filter(|word| !is_among(word, fillers)).collect();
    let begins = |stems: &str| {
        stems.split(' ').any(|stem| core.starts_with(stem) && core.len() <= stem.len() + 7)
    };
    match () {
        () if words.has("life support") => None,
        () if begins(
            "retire decommission outservice outofservice endservice deactivat withdraw stillleg",
        ) =>
        {
            Some(0)
        }
        () => begins("dispos scrap abgang sold sale").then_some(1),
    }
}

/// What a header measures use in. A bare odometer measures some distance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Kilometres,
    Miles,
    Distance,
    Hours,
    Cycles,
}

impl Measure {
    pub fn of(header: &str) -> Option<Self> {
        let words = Words::of(header);
        match () {
            () if words.has("km kms") || words.mentions("kilomet") => Some(Self::Kilometres),
            () if words.has("mi miles") => Some(Self::Miles),
            () if words.has("h hr hrs smu") || words.mentions("hour stunden") => Some(Self::Hours),
            () if words.has("cycles") => Some(Self::Cycles),
            () => (words.mentions("odomet mileage") || words.has("odo")).then_some(Self::Distance),
        }
    }

    /// Whether two headers state measures that cannot be the same.
    pub fn differ(a: &str, b: &str) -> bool {
        let is_length =
            |measure| matches!(measure, Self::Kilometres | Self::Miles | Self::Distance);
        Self::of(a).zip(Self::of(b)).is_some_and(|pair| match pair {
            (Self::Distance, other) | (other, Self::Distance) => !is_length(other),
            (a, b) => a != b,
        })
    }
}

fn entry_date(words: &Words) -> Option<u8> {
    // "Battery installed" and "Purchase price" are about something else.
    let fillers = "date dt on at of the in into for to use up first go live put placed since from obj \
        service available active registration operation start mise en";
    let is_plain = |stems: &str| {
        let is_own = |word: &str| stems.split(' ').any(|stem| word.contains(stem));
        words.mentions(stems)
            && words.iter().all(|w| is_own(w) || is_among(w, fillers) || is_among(w, MACHINES))
    };
    let entries = "inservice intoservice install commiss startup availableforuse putinuse golive \
        inbetriebnahme inbdt miseenservice firstregist erstzulassung operationstart activefrom";
    let purchases = "purchase acqui deliver anschaffung received bought";
    if is_plain(entries) { Some(0) } else { is_plain(purchases).then_some(1) }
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
        ot task repair ticket request intervention mantenimiento manutencao";
    let sorts = "type typ tipo class category kind reason nature";
    let glued = "worktype wotype ordertype auart qmart auftragsart meldungsart wartungsart typ \
        tipo tipologia clase soort rodzaj manutenzione mantenimiento";
    match () {
        () if words.mentions("detect found discover") => None,
        () if words.is(glued)
            || words.mentions("worktype jobtype ordertype")
            || (words.has(sorts) && words.has(work)) =>
        {
            Some(Sorting::Surely)
        }
        () if words.has("asset equipment vehicle machine meter fuel part cost") => None,
        () => (words.has(sorts) || words.has("art")).then_some(Sorting::Perhaps),
    }
}

/// Whether the header is about how a failure was found or mended, or about what failed.
pub fn describes_failures(header: &str) -> bool {
    let stems =
        "source found detect discover outcome resolution remedy disposition component grade";
    let words = Words::of(header);
    words.mentions(stems)
        || words.has("via part cause defect")
        || (words.has("fault failure") && words.has("category class group"))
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
        () if is(
            "planned scheduled preventive preventative pm ppm routine geplant programado preventivo planifie",
        ) =>
        {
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

/// Whether it is surely that, and not the status of a mission or a delivery.
pub fn names_order_status(header: &str) -> bool {
    let about = "wo work order job system user repair ticket request maintenance service task case \
        incident notification entry current evt code id desc description name dv int reason";
    let words = Words::of(header);
    let is_status =
        |word: &str| is_built_of(word, "status wostatus state stage statut estado stato", "code");
    words.iter().any(is_status) && words.iter().all(|word| is_status(word) || is_among(word, about))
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
