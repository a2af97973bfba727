use super::*;

fn kinds(file: &str, options: &Options) -> Vec<Kind> {
    events(file, options).iter().map(|event| event.kind).collect()
}

fn failure_value(value: &str) -> Options {
    Options { failure_values: vec![value.into()], ..plain() }
}

#[test]
fn common_headers_and_words_are_recognised() {
    let headers = [
        "Asset No.,Event,Odometer (km)",
        "engine,event_type,days",
        "ID,Status,Time",
        "Serial Number,What happened,age_hours",
    ];
    for header in headers {
        let file = format!("{header}\nA,Replacement,1234.5\nA,Censored,2000\n7,Fail,80\n");
        assert_eq!(events(&file, &plain()), clean_events(), "{header}");
    }
}

#[test]
fn the_mapping_is_told() {
    let notes = attempt("engine,days,event,who\nA,1,Repair,x\n", &plain()).1.notes;
    let columns = r#"columns: unit="engine", type="event", age="days"; not read: "who""#;
    assert_eq!(notes, [columns, r#"types: "Repair"=failure"#]);
}

#[test]
fn a_field_is_read_only_where_the_type_uses_it() {
    let file = "fleet,unit,type,age,id,count,mode,cost,Downtime (h),prior failures,target\n\
                f,A,start,0,,,,,,3,\nf,A,failure,5,w1,2,seal,$40,1.5,,\n\
                f,A,end,9,,0,,none due,,,\nf,,retract,,,,,,,,w1\n";
    let found = serde_json::to_value(events(file, &plain())).unwrap();
    let expected = serde_json::json!([
        {"fleet": "f", "unit": "A", "type": "start", "age": 0.0, "prior_failures": 3},
        {"fleet": "f", "unit": "A", "type": "failure", "age": 5.0, "id": "w1", "count": 2,
         "mode": "seal", "cost": 40.0, "downtime_hours": 1.5},
        {"fleet": "f", "unit": "A", "type": "end", "age": 9.0},
        {"fleet": "f", "type": "retract", "target": "w1"},
    ]);
    assert_eq!(found, expected);
}

#[test]
fn downtime_in_days_is_not_taken_for_hours() {
    assert_eq!(events("unit,age,Downtime (days)\nA,1,2\n", &plain())[0].downtime_hours, None);
}

#[test]
fn rival_and_missing_columns_need_an_option() {
    let file = "unit,hours,miles\nA,1,2\n";
    assert_refused(file, &plain(), &["\"hours\", \"miles\"", "--column age="]);
    assert_eq!(ages(file, &with_column(Field::Age, "MILES")), [2.0]);
    assert_refused(file, &with_column(Field::Age, "km"), &["no column is named \"km\""]);
    assert_refused("thing,age\nA,1\n", &plain(), &["--column unit=", "\"thing\""]);
    assert_refused("unit,laps\nA,1\n", &plain(), &["--column age=", "line 1"]);
}

#[test]
fn a_column_of_machine_types_yields_to_one_of_events() {
    assert_eq!(kinds("unit,type,action,age\nA,Loader,End,1\n", &plain()), [Kind::End]);
}

#[test]
fn ages_alone_are_one_unit_when_they_are_in_order() {
    assert_eq!(events("hours\n5.125\n9\n", &plain())[0], event("1", Kind::Failure, 5.125));
    assert_refused("hours\n5\n9\n2\n", &plain(), &["no column of units"]);
}

#[test]
fn codes_are_never_guessed() {
    let file = "i,x,c\nA,1,0\nA,2,1.0\n";
    let skip = Options { skip_invalid: true, ..plain() };
    assert_refused(file, &skip, &["line 2", "--failure-value"]);
    assert_eq!(kinds(file, &failure_value("0")), [Kind::Failure, Kind::End]);
    assert_eq!(kinds(file, &failure_value("1")), [Kind::End, Kind::Failure]);
    assert_refused(file, &failure_value("-1"), &["no row has", "\"0\" (1), \"1.0\" (1)"]);
    assert!(warnings("unit,age,d\nA,1,1\nA,2,0\n", &plain()).contains("--column type=\"d\""));
}

#[test]
fn n_is_a_count_only_beside_x() {
    assert_eq!(events("i,x,n\nA,1,2\n", &plain())[0].count, Some(2));
    assert_eq!(events("i,age,n\nA,1,2\n", &plain())[0].count, None);
}

#[test]
fn unknown_words_need_a_meaning() {
    let file = "unit,event,age\nA,Start,1\nA,Repair,2\nA,Overhaul,3\n";
    assert_refused(file, &plain(), &["line 4", "\"Overhaul\"", "--type-value"]);
    let told = Options { type_values: vec![("overhaul".into(), Kind::Usage)], ..plain() };
    assert_eq!(kinds(file, &told), [Kind::Start, Kind::Failure, Kind::Usage]);
    assert_eq!(kinds(file, &failure_value("overhaul")), [Kind::Start, Kind::Usage, Kind::Failure]);
}

#[test]
fn ids_count_once_and_rows_without_one_all_count() {
    assert_eq!(ages("unit,age,id\nA,1,x\nA,1,x\nA,2,\nA,2,\n", &plain()), [1.0, 2.0, 2.0]);
    let file = "unit,age,id\nA,1,x\nA,2,x\n";
    assert_refused(file, &plain(), &["line 3", "conflicts", "--column id="]);
    assert_eq!(ages(file, &with_column(Field::Id, "")), [1.0, 2.0]);
}

#[test]
fn one_unknown_word_does_not_hide_a_column_of_events() {
    let file = "Unit,Hours,Work\nA,1,Repair\nA,2,PM\nA,3,Overhaul\nA,4,End\n";
    assert_refused(file, &plain(), &["line 4", "\"Overhaul\"", "--type-value"]);
    let few = "Unit,Hours,Work\nA,1,Leak\nA,2,PM\nA,3,Noise\n";
    assert!(warnings(few, &plain()).contains("--column type=\"Work\""));
}

#[test]
fn a_column_of_event_words_alone_beats_one_with_other_words() {
    let rows = "A,1,Replaced,Failure\nA,2,Repaired,Failure\nA,3,Adjusted,Failure\nA,9,,End\n";
    for headers in ["Remedy,Record", "Action,Status"] {
        let read = events(format!("Unit,Hours,{headers}\n{rows}"), &plain());
        assert_eq!(read.iter().map(Event::failures).sum::<u32>(), 3, "{headers}");
    }
}

#[test]
fn numbered_failures_are_not_taken_for_counts() {
    let file = "Unit,Failures,Hours\nA,1,2.7\nB,1,4\nA,2,10.3\nA,3,12.5\n";
    assert_refused(file, &plain(), &["\"Failures\" runs 1, 2, 3", "--column count="]);
    let total = |file: &str, options: Options| -> u32 {
        events(file, &options).iter().map(Event::failures).sum()
    };
    assert_eq!(total(file, with_column(Field::Count, "")), 4);
    assert_eq!(total(file, with_column(Field::Count, "Failures")), 7);
    assert_eq!(total(&file.replace("B,1", "B,2"), plain()), 8);
}

#[test]
fn totals_are_told_from_events() {
    let grouped = "Unit,Hours\nA,1\nA,2\nA Total,3\nB,4\nB Total,4\nGrand Total,7\n";
    assert_eq!(ages(grouped, &plain()), [1.0, 2.0, 4.0]);
    let outages = "Outage,Unit,Hours\nTotal,A,120\nPartial,A,300\nTotal,2,420\n";
    assert_eq!(ages(outages, &plain()), [120.0, 300.0]);
    assert!(warnings(outages, &plain()).contains("line 2 begins as a total"));
    assert_eq!(ages("fleet,unit,type,age\nTotal,A,failure,5\n", &plain()), [5.0]);

    let worded = "Unit,Event,Hours\nA,Failure,100\nTotal,Failures,100\n";
    assert_eq!(ages(worded, &plain()), [100.0]);
    let counted = "Site,Unit,Hours\nN,1,5\nSubtotal,1,5\nS,2,9\nTotal,2,14\n# exported today\n";
    assert_eq!(ages(counted, &plain()), [5.0, 9.0]);
    let rigs = "Outage,Plant,Hours\nTotal,A,120\nPartial,A,300\nTotal,A,420\n";
    assert_eq!(ages(rigs, &with_column(Field::Unit, "Plant")), [120.0, 300.0, 420.0]);
    assert_eq!(ages(&rigs.replace("Plant", "ID"), &plain()), [120.0, 300.0, 420.0]);
}
