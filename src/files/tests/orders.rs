//! Which rows of a work-order export are failures.

use super::*;

/// Each event as "unit kind age", and its cost.
#[track_caller]
fn told(file: &str, options: &Options) -> Vec<String> {
    let line = |event: &Event| {
        let cost = event.cost.map(|cost| format!(" ${cost}")).unwrap_or_default();
        format!("{} {} {}{cost}", event.unit, event.kind.name(), event.age.unwrap_or(0.0))
    };
    events(file, options).iter().map(line).collect()
}

fn wherever(conditions: &[&str]) -> Options {
    Options { conditions: conditions.iter().map(|text| text.parse().unwrap()).collect(), ..plain() }
}

fn three_rows(header: &str, [first, second, third]: [&str; 3]) -> String {
    format!("Asset,Odometer,{header}\nA,10,{first}\nA,20,{second}\nA,30,{third}\n")
}

const ONE_PLANNED: [&str; 3] = ["A failure 10", "A usage 20", "A failure 30"];

#[test]
fn planned_work_is_exposure_and_no_failure() {
    let columns = [
        ("Kind of job", ["Unscheduled", "Scheduled", "Emergency"]),
        ("Auftragsart", ["Störung", "Wartung", "Reparatur"]),
        ("Maintenance", ["Corrective Maintenance", "Preventative Maintenance", "Breakdown"]),
        ("Is Planned", ["No", "Yes", "No"]),
        ("PM?", ["", "x", ""]),
        ("Unplanned", ["1", "0", "1"]),
    ];
    for (header, values) in columns {
        assert_eq!(told(&three_rows(header, values), &plain()), ONE_PLANNED, "{header}");
    }
    let beside =
        three_rows("Type,Repair class", ["Repair,Reactive", "Repair,Planned", "Repair,Reactive"]);
    assert_eq!(told(&beside, &plain()), ONE_PLANNED);
}

#[test]
fn codes_stop_the_run_with_their_counts() {
    let file = three_rows("Job type", ["Z10", "Z20", "Z10"]);
    let skip = Options { skip_invalid: true, ..plain() };
    assert_refused(&file, &skip, &["\"Job type\"", "\"Z10\" (2), \"Z20\" (1)", "--failure-value"]);
    assert_eq!(
        told(&file, &Options { failure_values: vec!["Z10".into()], ..plain() }),
        ONE_PLANNED
    );
    let meanings = vec![("Z20".into(), Kind::Usage), ("*".into(), Kind::Failure)];
    assert_eq!(told(&file, &Options { type_values: meanings, ..plain() }), ONE_PLANNED);
    assert_eq!(told(&file, &wherever(&["Job type=z10"])), ["A failure 10", "A failure 30"]);
    assert_eq!(told(&file, &with_column(Field::Type, "")).len(), 3);
}

#[test]
fn codes_beside_the_type_are_warned_of() {
    let file = three_rows("Type,Order type", ["Repair,Z10", "Repair,Z20", "Repair,Z10"]);
    let said = warnings(&file, &plain());
    assert!(said.contains("\"Z10\" (2), \"Z20\" (1)") && said.contains("--planned"), "{said}");
    let planned = Options { planned: vec!["Order type=Z20".parse().unwrap()], ..plain() };
    assert_eq!(told(&file, &planned), ONE_PLANNED);
    assert_eq!(warnings(&file, &planned), "");
    assert_eq!(warnings(&file, &Options { ignored: vec!["Order type".into()], ..plain() }), "");
}

#[test]
fn words_that_only_resemble_planned_work_change_nothing() {
    let columns = [
        ("Detected by", ["Breakdown", "Routine", "Breakdown"]),
        ("Priority", ["High", "Routine", "Low"]),
        ("Category", ["Electrical", "Hydraulic", "Electrical"]),
        ("WO Status", ["Closed", "Scheduled", "Open"]),
        ("Effect", ["Delayed", "Cancelled", "Delayed"]),
        ("State", ["USA", "CAN", "MEX"]),
    ];
    for (header, values) in columns {
        let file = three_rows(
            &format!("Event,{header}"),
            values.map(|v| format!("Failure,{v}")).each_ref().map(|v| &**v),
        );
        assert_eq!(
            told(&file, &plain()),
            ["A failure 10", "A failure 20", "A failure 30"],
            "{header}"
        );
    }
}

#[test]
fn cancelled_orders_are_left_out() {
    let columns = [
        ("Status", ["Completed", "Canceled", "Open"]),
        ("WO_STATUS", ["CLOSE", "CAN", "COMP"]),
        ("System Status", ["Closed - Posted", "Closed - Canceled", "Closed - Posted"]),
        ("Voided", ["false", "true", "false"]),
        ("Type", ["Repair", "Cancelled", "Repair"]),
    ];
    for (header, values) in columns {
        assert_eq!(
            told(&three_rows(header, values), &plain()),
            ["A failure 10", "A failure 30"],
            "{header}"
        );
    }
    let doubtful = three_rows("Status", ["Closed", "Rejected", "Closed"]);
    assert!(warnings(&doubtful, &plain()).contains("--where 'Status!=Rejected'"));
}

#[test]
fn where_joins_values_by_or_and_columns_by_and() {
    let file = three_rows("Bay,Crew", ["1,x", "2,y", "3,x"]);
    assert_eq!(ages(&file, &wherever(&["Bay=1", "Bay=2"])), [10.0, 20.0]);
    assert_eq!(ages(&file, &wherever(&["Bay!=1", "crew=X"])), [30.0]);
    assert_refused(&file, &wherever(&["Bay=9"]), &["leaves none of the 3 rows"]);
    assert_refused(&file, &wherever(&["Shift=1"]), &["--where", "no column is named \"Shift\""]);
    assert!(warnings(&file, &wherever(&["Bay!=9"])).contains("no row has \"9\""));
    assert!(warnings(&file, &wherever(&["Bay!=3"])).contains("lose their latest reading"));
}

#[test]
fn another_value_is_an_end_only_where_it_closes_records() {
    let kinds = |file: &str, value: &str| -> Vec<_> {
        let in_service = "2024-01-01T00:00:00Z".parse().ok();
        let options = Options { failure_values: vec![value.into()], in_service, ..plain() };
        events(file, &options).iter().map(|event| event.kind.name()).take(4).collect()
    };
    let dated = |header: &str, [a, b, c, d]: [&str; 4]| {
        format!(
            "Asset,Date,{header}\nA,2024-02-01,{a}\nA,2024-03-01,{b}\nB,2024-02-01,{c}\nB,2024-04-01,{d}\n"
        )
    };
    assert_eq!(
        kinds(&dated("status", ["1", "0", "1", "0"]), "1"),
        ["failure", "end", "failure", "end"]
    );
    assert_eq!(
        kinds(&dated("status", ["0", "1", "1", "0"]), "1"),
        ["usage", "failure", "failure", "usage"]
    );
    let orders = dated("Order type", ["PM01", "PM02", "PM01", "PM02"]);
    assert_eq!(kinds(&orders, "PM01"), ["failure", "usage", "failure", "usage"]);
    assert_eq!(
        kinds(&dated("Breakdown", ["X", "", "X", ""]), "X"),
        ["failure", "usage", "failure", "usage"]
    );
}

#[test]
fn a_third_code_is_named() {
    let coded = |value: &str| Options { failure_values: vec![value.into()], ..plain() };
    assert_refused("i,x,c\nA,1,0\nA,2,-1\nA,3,1\n", &coded("0"), &["\"-1\" is a third code"]);
    let deaths = "id,age,status\nA,1,1\nA,2,0\nB,1,1\nB,3,2\n";
    assert!(warnings(deaths, &coded("1")).contains("\"2\" is a third code"));
}

#[test]
fn the_lines_of_an_order_are_one_failure() {
    let file = "WO #,Asset,Odometer,Cost\n7,A,100,40\n8,B,100,5\n7,A,101,\"(12.50)\"\n7,B,300,9\n\
                9,A,200,3.00-\n0,A,300,1\n0,A,300,1\n";
    let expected =
        ["A failure 100 $27.5", "B failure 100 $5", "B failure 300 $9", "A failure 200 $0"];
    let (table, remarks) = attempt(file, &plain());
    assert_eq!(table.unwrap().lines.len(), 6);
    assert_eq!(told(file, &plain())[..4], expected);
    assert!(remarks.notes.join("\n").contains("no cost: 1, the first on line 6"));
}

#[test]
fn a_cost_that_each_line_repeats_counts_once() {
    let file = "Order,Asset,km,Cost\n1,A,1,5\n1,A,1,5\n2,A,2,7\n2,A,2,7\n3,A,3,9\n3,A,3,9\n";
    assert_eq!(told(file, &plain()), ["A failure 1 $5", "A failure 2 $7", "A failure 3 $9"]);
}

#[test]
fn a_standing_order_is_no_single_failure() {
    let file = "Work order,Asset,km\n1,A,100\n1,A,5000\n2,A,6000\n";
    assert_eq!(ages(file, &plain()), [100.0, 5000.0, 6000.0]);
    assert!(warnings(file, &plain()).contains("--column order=\"Work order\""));
    assert_eq!(ages(file, &with_column(Field::Order, "Work order")), [100.0, 6000.0]);
}

#[test]
fn costs_are_read_as_accountants_write_them() {
    let credits = ["12.50-", "(12.50)", "-$12.50", "($12.50)", "$ (12.50)", "$-12.50", "12.50 CR"];
    for (cell, net) in
        credits.map(|cell| (cell, 87.5)).into_iter().chain([("$ -", 100.0), ("-", 100.0)])
    {
        let file = format!("WO,unit,age,cost\n1,A,5,100\n1,A,5,{cell}\n");
        assert_eq!(events(file, &plain())[0].cost, Some(net), "{cell}");
    }
    assert_refused(r#"{"unit":"A","age":1,"cost":-2}"#, &plain(), &["negative"]);
}

#[test]
fn downtime_is_converted_to_hours() {
    let hours = |file: &str, options: &Options| events(file, options)[0].downtime_hours;
    let files = [
        "unit,age,Downtime\n,km,min\nA,1,90\n",
        "unit,age,Downtime,UoM\nA,1,90,MIN\nA,2,3,H\n",
        "unit,age,Downtime\nA,1,1:30\n",
    ];
    for file in files {
        assert_eq!(hours(file, &plain()), Some(1.5), "{file}");
    }
    let named = with_column(Field::DowntimeHours, "Stop (minutes)");
    assert_eq!(hours("unit,age,Stop (minutes)\nA,1,90\n", &named), Some(1.5));
    let bare = "unit,age,Downtime\nA,1,90\nA,2,45\nA,3,120\nA,4,30\n";
    assert!(warnings(bare, &plain()).contains("--downtime-unit"));
    assert_eq!(hours(bare, &Options { downtime_unit: Some(1.0 / 60.0), ..plain() }), Some(1.5));
}

#[test]
fn columns_about_the_failure_or_its_effect_leave_every_row_a_failure() {
    let columns = [
        ("Priority", ["Emergency", "Routine", "Emergency"]),
        ("Fault category", ["Breakdown", "Lubrication", "Breakdown"]),
        ("Shift type", ["AM", "PM", "AM"]),
        ("Reported via", ["Report", "Inspection", "Report"]),
        ("Part disposition", ["Repaired", "Scrapped", "Replaced"]),
        ("Mission status", ["Completed", "Cancelled", "Completed"]),
        ("Production order", ["4711", "4711", "4712"]),
        ("Order", ["4711", "4711", "4712"]),
    ];
    for (header, values) in columns {
        let found = told(&three_rows(header, values), &plain());
        assert_eq!(found, ["A failure 10", "A failure 20", "A failure 30"], "{header}");
    }
}

#[test]
fn the_type_of_an_order_comes_before_what_was_done_on_it() {
    let file = three_rows(
        "Action,Work type",
        ["Inspection,Corrective", "Repair,Preventive", "Repair,Corrective"],
    );
    assert_eq!(told(&file, &plain()), ONE_PLANNED);
}

#[test]
fn a_schedule_is_noticed_in_any_language() {
    let services = (1..10).map(|number| format!("A,{},Huolto\n", 500 * number + number % 2));
    let file =
        format!("Asset,Odometer,Laji\nA,730,Vika\nA,3100,Vika\n{}", services.collect::<String>());
    assert!(warnings(&file, &plain()).contains("--planned \"Laji=Huolto\""));
    assert_eq!(
        ages(&file, &Options { planned: vec!["Laji=Huolto".parse().unwrap()], ..plain() }).len(),
        11
    );
}

#[test]
fn signs_and_ticks_are_told_apart() {
    let coded = |value: &str| Options { failure_values: vec![value.into()], ..plain() };
    assert_eq!(told(&three_rows("Type", ["A+", "A-", "A+"]), &coded("A+")), ONE_PLANNED);
    assert_refused(three_rows("Failed", ["T", "T", "F"]), &plain(), &["--failure-value \"T\""]);
    let censored = three_rows("Censored", ["", "", "x"]);
    assert_refused(&censored, &plain(), &["--failure-value \"\""]);
    assert_eq!(told(&censored, &coded("")), ["A failure 10", "A failure 20", "A end 30"]);
}

#[test]
fn a_line_without_its_order_continues_the_one_above() {
    let file = "WO,Asset,km,Cost\n7,A,5,1\n,A,5,2\n,A,9,4\n,A,9,8\n";
    assert_eq!(told(file, &plain()), ["A failure 5 $3", "A failure 9 $4", "A failure 9 $8"]);
}

#[test]
fn what_the_options_probably_do_not_mean_is_warned_of() {
    let coded = |values: &[&str]| Options {
        failure_values: values.iter().map(|&v| v.into()).collect(),
        ..plain()
    };
    let file = three_rows("Work type", ["CM", "Breakdown", "Install"]);
    let said = warnings(&file, &coded(&["CM", "EM"]));
    for part in
        ["no row has the --failure-value \"EM\"", "\"Breakdown\"=failure", "\"Install\"=usage"]
    {
        assert!(said.contains(part), "{said}");
    }
    for end in ["−1", "(1)", "1-"] {
        let file = three_rows("status", ["1", "1", end]);
        assert_eq!(told(&file, &coded(&["1"])), ["A failure 10", "A failure 20", "A end 30"]);
    }
}
