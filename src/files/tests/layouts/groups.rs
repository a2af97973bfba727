use super::*;

fn filling(header: &str) -> Options {
    Options { fill_down: vec![header.into()], ..plain() }
}

#[test]
fn a_unit_written_once_is_filled_down_when_its_rows_restart() {
    let grouped = "Vehicle,Type,Odometer\nT1,failure,210\n,failure,580\n,end,960\n\
        T2,failure,440\n,end,880\nT3,end,740\n";
    assert_same(grouped, &plain(), HISTORY);
    assert!(notes(grouped).contains("\"Vehicle\" given the value above: 3"));
    assert_eq!(attempt(grouped, &plain()).0.unwrap().lines, [2, 3, 4, 5, 6, 7].map(Some));
    let totalled =
        grouped.replace("T2,", "T1 Total,,1750\nT2,").replace("T3,", "T2 Total,,1320\nT3,");
    assert_same(&totalled, &plain(), HISTORY);

    let fleets = "Fleet,Unit,Hours\nN,A,1\n,,5\n,B,2\n,,6\nS,C,3\n,,7\n";
    assert_same(fleets, &plain(), "fleet,unit,age\nN,A,1\nN,A,5\nN,B,2\nN,B,6\nS,C,3\nS,C,7\n");
}

#[test]
fn an_order_for_no_asset_is_not_given_to_the_unit_above() {
    let by_age = "Asset,Hours\nA,10\n,25\n,31\nB,47\n,52\nC,66\n";
    let repeated = "Asset,Hours\nA,10\n,25\nB,4\n,52\nA,6\n,70\n";
    let few = "Asset,Hours\nA,10\n,25\nB,4\nC,9\n";
    for file in [by_age, repeated, few] {
        assert_refused(file, &plain(), &["line 3", "--fill-down \"Asset\"", "--skip-invalid"]);
    }
    assert_same(few, &filling("asset"), "unit,age\nA,10\nA,25\nB,4\nC,9\n");
    assert_eq!(ages(few, &Options { skip_invalid: true, ..plain() }), [10.0, 4.0, 9.0]);
    assert_refused(few, &filling("Truck"), &["no column is named \"Truck\""]);
}

#[test]
fn a_heading_names_the_unit_of_the_rows_below_it() {
    let groups = [
        ("T1", "failure,210\nfailure,580\nend,960"),
        ("T2", "failure,440\nend,880"),
        ("T3", "end,740"),
    ];
    for (top, group) in [
        ("Type,Odometer\n", "NAME\nROWS\n"),
        ("Repairs by vehicle\nType,Odometer\n", "Vehicle: NAME\nROWS\nTotal for NAME,1\n"),
        ("Type,Odometer\n", "Vehicle: NAME Make: Ford\nROWS\n1 work order\n"),
        ("Type,Odometer\n", "Vehicle NAME\nROWS\n\n"),
        ("Repairs\n", "NAME\nType,Odometer\nROWS\n\n"),
        ("Date: 2024-05-01\n", "Vehicle:,NAME,Make:,Ford\nType,Odometer\nROWS\n"),
        ("", "Site: North\nVehicle: NAME\nOdometer: 1000\nType,Odometer\nROWS\n"),
    ] {
        let body = groups.map(|(name, rows)| group.replace("NAME", name).replace("ROWS", rows));
        assert_same(&format!("{top}{}", body.concat()), &plain(), HISTORY);
    }
    let sap =
        "Hours,Cost\nEquipment 10004711 Pump\n5,1\n*,1\nEquipment 10004712 Fan\n7,2\n*,2\n**,3\n";
    assert_same(sap, &plain(), "unit,age,cost\n10004711,5,1\n10004712,7,2\n");
    let named = "Hours,Cost\nPump 3 North\n5,1\nPump 3 South\n7,2\n";
    assert_same(named, &plain(), "unit,age,cost\nPump 3 North,5,1\nPump 3 South,7,2\n");
    let paged = "Acme\nHours\nAlpha\n5\nAcme\nHours\nAlpha (continued)\n6\nBeta\n7\n";
    assert_same(paged, &plain(), "unit,age\nAlpha,5\nAlpha,6\nBeta,7\n");
    let remark = "Hours,Cost\nT1\n5,1\nnew belt\n6,1\nT2\n7,2\n";
    assert_refused(remark, &plain(), &["\"new belt\" on line 4"]);
}

#[test]
fn a_heading_gives_its_other_cells_to_its_rows() {
    let labelled = "Date,Mode\nAsset: T1,Installed: 2022-01-01\n2023-03-14,belt\n2023-09-20,pump\n\
        Asset: T2,Installed: 2022-06-01\n2023-05-15,belt\n";
    assert_same(labelled, &plain(), DATED);
    let outlined = "Asset,Make,Installed,Date,Mode\nT1,Ford,2022-01-01,,\n,,,2023-03-14,belt\n\
        ,,,2023-09-20,pump\nT2,,2022-06-01,,\n,,,2023-05-15,belt\nT3,Iveco,2022-07-01,,\n";
    assert_same(outlined, &plain(), &format!("{DATED}T3,,2022-07-01,\n"));
    let options = Options { attributes: vec!["Make".into()], ..plain() };
    let events = events(outlined, &options);
    let is_bare = |unit| events.iter().filter(|e| e.unit == unit).all(|e| e.attributes.is_empty());
    assert_eq!(["T1", "T2", "T3"].map(is_bare), [false, true, false]);
}

#[test]
fn a_heading_without_rows_is_named() {
    for file in ["Hours,Cost\nT1\n5,1\nT2\nT3\n7,2\n", "Unit,Hours\nT1\n,5\nT2\nT3\n,7\n"] {
        assert_eq!(ages(file, &plain()), [5.0, 7.0]);
        assert!(warnings(file, &plain()).contains("line 4: headings with no rows"), "{file}");
    }
}

#[test]
fn headings_above_rows_that_name_their_units_are_not_lost() {
    let typed = "Unit,Age\nFailure\nT1,210\nT1,580\nT2,440\nEnd\nT1,960\nT2,880\nT3,740\n";
    assert_same(typed, &plain(), HISTORY);
    let coded = typed.replace("Failure", "Unplanned jobs").replace("End", "Closing figures");
    assert!(warnings(&coded, &plain()).contains("--column type=group"));
    let type_values =
        vec![("Unplanned jobs".into(), Kind::Failure), ("Closing figures".into(), Kind::End)];
    assert_same(&coded, &Options { type_values, ..with_column(Field::Type, "group") }, HISTORY);
}

#[test]
fn a_type_written_once_is_not_taken_for_a_failure() {
    let outermost =
        "Type,Unit,Age\nfailure,T1,210\n,T1,580\n,T2,440\nend,T1,960\n,T2,880\n,T3,740\n";
    assert_same(outermost, &plain(), HISTORY);
    let inner = "Unit,Type,Age\nA,failure,1\nA,,2\nA,usage,3\nA,,4\n";
    assert_refused(inner, &plain(), &["line 5", "--fill-down \"Type\"", "--type-value =failure"]);
    assert_same(
        inner,
        &filling("Type"),
        &inner.replace(",,2", ",failure,2").replace(",,4", ",usage,4"),
    );
    let failures = Options { type_values: vec![(String::new(), Kind::Failure)], ..plain() };
    assert_same(inner, &failures, &inner.replace(",,", ",failure,"));
    let unsaid = "Unit,Type,Age\nA,start,0\nA,,2\nA,,3\nA,end,4\n";
    assert_same(unsaid, &plain(), &unsaid.replace(",,", ",failure,"));
}

#[test]
fn a_date_written_once_is_filled_only_on_request() {
    let file = "Date,Unit,Installed,Mode\n2023-03-14,A,2022-01-01,x\n,B,2022-01-01,y\n\
        2023-04-20,A,2022-01-01,x\n,C,2022-01-01,y\n";
    assert_refused(file, &plain(), &["line 3", "--fill-down \"Date\""]);
    let twin = file.replace("\n,B", "\n2023-03-14,B").replace("\n,C", "\n2023-04-20,C");
    assert_same(file, &filling("Date"), &twin);
}
